"""Find and run files of claims. A paper is one Python file, or a package of them."""

from __future__ import annotations

import importlib
import runpy
import sys
import traceback
import types
from functools import cache
from pathlib import Path

import symshock
from symshock.errors import ModelError
from symshock.verification.papers import Paper

_SHIPPED = "symshock.derivations"


def _shipped_folder() -> Path:
    """Inside an installed package, or beside it in a checkout."""
    package = Path(symshock.__file__).parent
    return next(f for f in (package / "derivations", package.parent / "derivations") if f.is_dir())


def shipped_files() -> list[Path]:
    return sorted(path.parent for path in _shipped_folder().glob("*/__init__.py"))


@cache
def load(path: Path) -> list[Paper]:
    """The papers that a file or a package defines. It is executed."""
    # A file that has grown into a package keeps its name.
    package = path.parent if path.name == "__init__.py" else path.with_suffix("")
    is_file = path.is_file() and path.name != "__init__.py"
    if not is_file and not (package / "__init__.py").is_file():
        raise ModelError(f"{path} is no file; name a Python file of claims")
    folder = str((path if is_file else package.resolve()).parent)
    sys.path.insert(0, folder)
    try:
        names = runpy.run_path(str(path), run_name=path.stem) if is_file else _imported(package)
    except (Exception, SystemExit) as error:
        source = str(path if is_file else package.resolve())
        frames = traceback.extract_tb(error.__traceback__)
        places = [f"{f.filename}, line {f.lineno}" for f in frames if f.filename.startswith(source)]
        raise ModelError(f"{[path, *places][-1]}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(folder)
    papers = list(dict.fromkeys(value for value in names.values() if isinstance(value, Paper)))
    if not papers:
        raise ModelError(f"{path} defines no Paper; docs/checking-a-paper.md shows how")
    return papers


def _imported(package: Path) -> dict[str, object]:
    package = package.resolve()
    if package.parent != _shipped_folder().resolve():
        return vars(importlib.import_module(package.name))
    if _SHIPPED not in sys.modules:  # a checkout need not be installed
        sys.modules[_SHIPPED] = parent = types.ModuleType(_SHIPPED)
        parent.__path__ = [str(package.parent)]
    return vars(importlib.import_module(f"{_SHIPPED}.{package.name}"))
