"""Lint: no package uses the private members of another, and imports make no circle."""

import ast
import graphlib
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
# SymPy's evalf calls our functions, which import the evaluator at that moment.
EVALF = "symshock.functions.base", "symshock.evaluation.hooks"
# Hooks that SymPy and Jupyter define, and that our classes fill in.
FOREIGN = ("_eval_", "_print", "_latex", "_sympystr", "_repr_", "_subs")


Sources = dict[str, ast.Module]


def package(module: str) -> str:
    return module.split(".")[1]


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith(("__", *FOREIGN))


def defined(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.id if isinstance(node, ast.Name) else node.attr


def reached(tree: ast.AST) -> Iterator[tuple[str, int]]:
    """(name, line) of what is taken from other objects and modules; a class may use its own."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            if ast.unparse(node.value) not in ("self", "cls", "super()"):
                yield node.attr, node.lineno
        elif isinstance(node, ast.ImportFrom):
            yield from ((alias.name, node.lineno) for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            yield ast.unparse(node.args[1]).strip("'"), node.lineno


def trespasses(sources: Sources) -> list[str]:
    homes: dict[str, set[str]] = {}
    for module, tree in sources.items():
        for name in filter(is_private, defined(tree)):
            homes.setdefault(name, set()).add(package(module))
    return [
        f"{module}:{line} uses {name} of {', '.join(sorted(homes[name]))}"
        for module, tree in sources.items()
        for name, line in reached(tree)
        if name in homes and package(module) not in homes[name]
    ]


def imported(node: ast.AST) -> Iterator[str | None]:
    """The modules that are imported when the code runs, inside functions too."""
    if isinstance(node, ast.ImportFrom):
        yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test)):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def circles(sources: Sources) -> list[str]:
    graph = {
        module: {other for other in imported(tree) if other in sources and (module, other) != EVALF}
        for module, tree in sources.items()
    }
    found = []
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            found.append(f"import circle: {' -> '.join(circle)}")
            graph[circle[0]].remove(circle[1])
        else:
            return found


def main() -> int:
    sources = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
        for path in sorted((ROOT / "symshock").rglob("*.py"))
    }
    faults = trespasses(sources) + circles(sources)
    print("\n".join(faults) or f"{len(sources)} modules: no private access, and no import circle")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
