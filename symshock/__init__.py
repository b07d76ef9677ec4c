"""Closed forms, guaranteed digits and verdicts for reliability shock models.

The interface loads on first use, so that `symshock --help` does not wait for SymPy.
"""

import importlib as _importlib
import importlib.util as _importlib_util
import sys as _sys
import types as _types
import typing as _typing

__version__ = "0.1.0"

if _typing.TYPE_CHECKING:
    from symshock._public import *  # noqa: F403
else:

    class _Package(_types.ModuleType):
        def __getattr__(self, name: str) -> object:
            # `from symshock import limits` asks here first, and must not load everything.
            private = name.startswith("_") and name != "__all__"
            is_module = name.isidentifier() and _importlib_util.find_spec(f"symshock.{name}")
            if private or is_module or name not in self.__dict__:
                raise AttributeError(f"module 'symshock' has no attribute {name!r}")
            return self.__dict__[name]

        @property
        def __dict__(self) -> dict[str, object]:  # which vars() and dir() read too
            namespace = globals()
            if "__all__" not in namespace:
                public = _importlib.import_module("symshock._public")
                namespace.update({name: getattr(public, name) for name in public.__all__})
                namespace["__all__"] = public.__all__
            return namespace

    _sys.modules[__name__].__class__ = _Package
