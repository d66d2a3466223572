"""Pickles work for another machine, together with the user's own modules that it needs."""

from __future__ import annotations

import functools
import io
import pickle
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

# cloudpickle has one registry for the whole process.
_registry_lock = threading.Lock()


def own_modules() -> set[str]:
    """The names of the imported top-level modules that are pure Python and are not installed.

    A module beside a script or a rule's file is one of these, and a worker may well lack it.
    """
    files = defaultdict(list)
    for name, module in sys.modules.copy().items():
        top = name.partition(".")[0]
        if top in sys.stdlib_module_names or top == "qvoter" or top not in sys.modules:
            continue
        if isinstance(file := getattr(module, "__file__", None), str):
            files[top].append(Path(file))
    libraries = {Path(entry).absolute() for entry in sys.path if _is_library(Path(entry))}

    def is_own(file: Path) -> bool:
        return file.suffix == ".py" and libraries.isdisjoint(file.parents)

    return {top for top, paths in files.items() if all(map(is_own, paths))}


def _is_library(folder: Path) -> bool:
    """Whether packages are installed in a folder, which `pip install --target` can make any."""
    return folder.name in ("site-packages", "dist-packages") or any(folder.glob("*.dist-info"))


def pack(thing: object, modules: set[str]) -> bytes:
    """A pickle that holds what `thing` uses of these modules, as code and values.

    If that cannot be pickled, the modules are only named, and whoever loads it must import them.
    """
    with suppress(Exception):
        return _dump(thing, modules)
    return _dump(thing, set())


def _dump(thing: object, modules: set[str]) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.CloudPickler):
        def reducer_override(self, part: Any) -> Any:
            # A function under functools.cache would go by its name, wherever it is from.
            if isinstance(part, functools._lru_cache_wrapper) and _is_local(part, modules):
                return _cached, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    file = io.BytesIO()
    with _by_value(modules):
        Pickler(file, pickle.HIGHEST_PROTOCOL).dump(thing)
    return file.getvalue()


def _is_local(function: Callable[..., Any], modules: set[str]) -> bool:
    """Whether a function is from one of these modules, from a script or from a rule's file."""
    top = str(function.__module__).partition(".")[0]
    return top in modules or top == "__main__" or top not in sys.modules


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**options)(function)


@contextmanager
def _by_value(modules: set[str]) -> Iterator[None]:
    """Registers the modules with cloudpickle, and leaves the user's own entries as they were."""
    import cloudpickle

    with _registry_lock:
        added = []
        try:
            for name in modules - cloudpickle.list_registry_pickle_by_value():
                module = sys.modules.get(name)
                if isinstance(module, ModuleType) and module.__name__ == name:
                    cloudpickle.register_pickle_by_value(module)
                    added.append(module)
            yield
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)
