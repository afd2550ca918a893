"""Makes the name `csep` stand for this package."""

from __future__ import annotations

import importlib
import importlib.util
import inspect
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from quakescore import _checks


class _Alias(MetaPathFinder, Loader):
    """Answers an import of `csep.x` with the very module `quakescore.csep.x`."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname.partition(".")[0] != "csep" or not importlib.util.find_spec(
            f"quakescore.{fullname}"
        ):
            return None
        return ModuleSpec(fullname, self)

    def exec_module(self, module: ModuleType) -> None:
        ours = sys.modules[module.__name__] = importlib.import_module(
            f"quakescore.{module.__name__}"
        )
        # Programs such as floatCSEP know a function by the name of its module.
        for value in vars(ours).values():
            if inspect.isfunction(value) and value.__module__ == ours.__name__:
                value.__module__ = module.__name__


def load(name: str) -> ModuleType:
    """A module of the adapter by pyCSEP's name for it, imported under that name if it is ours."""
    return importlib.import_module(name if _installed() else f"quakescore.{name}")


def _installed() -> bool:
    return any(isinstance(finder, _Alias) for finder in sys.meta_path)


def install() -> None:
    """From now on, `import csep` gives this package in this process. Call it before that import."""
    if _installed():
        return
    if loaded := [name for name in sys.modules if name.partition(".")[0] == "csep"]:
        _checks.warn(
            "pyCSEP was imported before install(); "
            "names already bound to it stay so until imported again"
        )
    for name in loaded:
        del sys.modules[name]
    sys.meta_path.insert(0, _Alias())
