"""Import PyDSTool 0.91.0 on current Python, NumPy and SciPy without changing any of them.

Its modules, and only they, get built-ins of their own: an ``__import__`` that hands out
stand-ins with the removed names restored, and a ``print`` that is silent while qvoter itself is
the caller.
"""

from __future__ import annotations

import builtins
import importlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any, NoReturn

import numpy as np
import scipy.optimize
import scipy.special

_is_silent = ContextVar("is_silent", default=False)


class _StandIn(ModuleType):
    """A module with some names replaced, and the rest taken from `original`."""

    def __init__(self, original: str | None = None, /, **names: Any) -> None:
        super().__init__(original or "stand-in")
        vars(self).update(names, _original=original)

    def __getattr__(self, name: str) -> Any:
        if self._original is None:
            raise AttributeError(name)
        return getattr(importlib.import_module(self._original), name)


def _removed(*_: Any, **__: Any) -> NoReturn:
    raise NotImplementedError("this part of PyDSTool needs a function that no longer exists")


def _array(*arguments: Any, copy: bool = True, **options: Any) -> Any:
    """In NumPy 1, copy=False meant a copy only where needed."""
    return (np.array if copy else np.asarray)(*arguments, **options)


@contextmanager
def silence() -> Iterator[None]:
    token = _is_silent.set(True)
    try:
        yield
    finally:
        _is_silent.reset(token)


def _print(*arguments: Any, **options: Any) -> None:
    if not _is_silent.get():
        print(*arguments, **options)


def _call_pyplot(name: str, *arguments: Any, **options: Any) -> Any:
    return getattr(importlib.import_module("matplotlib.pyplot"), name)(*arguments, **options)


def _stand_ins() -> dict[str, ModuleType]:
    aliases = {"Inf": np.inf, "NaN": np.nan, "int": int, "float": float, "complex": complex}
    aliases |= {"int0": np.intp, "float_": np.float64, "complex_": np.complex128}
    aliases |= {"mat": np.asarray, "alltrue": np.all, "sometrue": np.any, "product": np.prod}
    lost = ("btdtr", "btdtri", "lpn", "lpmn", "sph_harm")
    special = _StandIn("scipy.special", **dict.fromkeys(lost, _removed))
    compilers = ("setup", "Extension", "get_platform", "get_python_inc", "misc_util")
    distutils = _StandIn(**dict.fromkeys(compilers, _removed))
    build_modules = ["distutils", "distutils.util", "distutils.core", "distutils.sysconfig"]
    build_modules += ["numpy.distutils", "numpy.distutils.core"]
    # Matplotlib is slow to load, so that waits until something is drawn.
    drawing = {
        name: partial(_call_pyplot, name) for name in ("figure", "plot", "show", "draw", "gca")
    }
    pyplot = _StandIn("matplotlib.pyplot", __all__=[*drawing], hold=_removed, **drawing)
    return {
        "matplotlib": _StandIn("matplotlib", __version__="3.0", pyplot=pyplot),
        "matplotlib.pyplot": pyplot,
        "numpy": _StandIn("numpy", array=_array, **aliases),
        # LP-C draws random numbers, which must not come out of the user's global generator.
        "numpy.random": _StandIn("numpy.random", random=np.random.default_rng(0).random),
        "scipy": _StandIn(
            "scipy", polyfit=np.polyfit, sign=np.sign, mod=np.mod, who=_removed, special=special
        ),
        "scipy.optimize": _StandIn(
            "scipy.optimize", **dict.fromkeys(("minpack", "zeros", "optimize"), scipy.optimize)
        ),
        "parser": _StandIn(STType=type("STType", (), {}), expr=_removed),
        "symbol": _StandIn(sym_name={}),
        "token": _StandIn(tok_name={}),  # PyDSTool writes into this table.
        "defaults": _StandIn("PyDSTool.Toolbox.optimizers.defaults"),
        **dict.fromkeys(build_modules, distutils),
    }


def _private_builtins() -> dict[str, Any]:
    stand_ins = _stand_ins()

    def private_import(
        name: str, scope: Any = None, _: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        package = name.partition(".")[0]
        if level == 0 and name in stand_ins:
            return stand_ins[name if fromlist else package]
        module = builtins.__import__(name, scope, None, fromlist, level)
        return module if level or fromlist else stand_ins.get(package, module)

    names = vars(builtins) | {"__import__": private_import, "print": _print}
    return names | _exec_into_locals() if sys.version_info >= (3, 13) else names


def _exec_into_locals() -> dict[str, Any]:
    """PyDSTool fetches what exec() defined from locals(), which PEP 667 ended."""
    defined: dict[str, Any] = {}

    def private_exec(source: Any, *scopes: Any) -> None:
        caller = sys._getframe(1)
        if scopes or caller.f_locals is caller.f_globals:
            exec(source, *(scopes or (caller.f_globals,)))
            return
        scope = dict(caller.f_locals)
        exec(source, caller.f_globals, scope)
        defined.update({name: scope[name] for name in scope.keys() - caller.f_locals.keys()})

    class Locals(dict[str, Any]):
        def __missing__(self, name: str) -> Any:
            return defined[name]

    return {"exec": private_exec, "locals": lambda: Locals(sys._getframe(1).f_locals)}


class _Finder(MetaPathFinder):
    def __init__(self) -> None:
        private = _private_builtins()

        class Loader(SourceFileLoader):
            def exec_module(self, module: ModuleType) -> None:
                vars(module)["__builtins__"] = private
                super().exec_module(module)

        self._loader = Loader

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.partition(".")[0] == "PyDSTool" else None
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            spec.loader = self._loader(name, spec.origin)
        return spec


@cache
def pydstool() -> ModuleType:
    """The PyDSTool module, made to work on current Python, NumPy and SciPy.

    After this call, or one of `rate_equations`, a plain ``import PyDSTool`` gives the same.

    Returns:
        The module.

    Examples:
        >>> qv.pydstool().__name__
        'PyDSTool'
    """
    finder, search_path = _Finder(), sys.path[:]
    sys.meta_path.insert(0, finder)
    try:
        with warnings.catch_warnings(), silence():
            warnings.simplefilter("ignore")
            return importlib.import_module("PyDSTool")
    finally:
        sys.meta_path.remove(finder)
        sys.path[:] = search_path
