"""Find and run files of claims. A paper is one Python file, or a package of them."""

from __future__ import annotations

import importlib
import runpy
import sys
import traceback
from functools import cache
from pathlib import Path

import symshock
from symshock.errors import ModelError
from symshock.verification.papers import Paper


def shipped_files() -> list[Path]:
    """The five papers: inside an installed package, or beside it in a checkout."""
    package = Path(symshock.__file__).parent
    folder = next(
        f for f in (package / "derivations", package.parent / "derivations") if f.is_dir()
    )
    return sorted(path.parent for path in folder.glob("*/__init__.py"))


@cache
def load(path: Path) -> list[Paper]:
    """The papers that a file or a package defines. It is executed."""
    # A file that has grown into a package keeps its name.
    package = path.parent if path.name == "__init__.py" else path.with_suffix("")
    is_file = path.is_file() and path.name != "__init__.py"
    if not is_file and not (package / "__init__.py").is_file():
        raise ModelError(f"{path} is no file; name a Python file of claims")
    source = path if is_file else package.resolve()
    folder = next(f for f in source.parents if is_file or not (f / "__init__.py").is_file())
    sys.path.insert(0, str(folder))
    try:
        if is_file:
            names = runpy.run_path(str(path), run_name=path.stem)
        else:
            names = vars(importlib.import_module(".".join(source.relative_to(folder).parts)))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        places = [
            f"{f.filename}, line {f.lineno}" for f in frames if f.filename.startswith(str(source))
        ]
        raise ModelError(f"{[path, *places][-1]}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(folder))
    papers = list(dict.fromkeys(value for value in names.values() if isinstance(value, Paper)))
    if not papers:
        raise ModelError(f"{path} defines no Paper; docs/checking-a-paper.md shows how")
    return papers
