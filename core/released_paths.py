"""Lets a module that has moved be imported under its released path. `data/moved_modules.toml` lists them."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

from .. import data

_PREFIX = "pigtrail."


class MovedModules(MetaPathFinder, Loader):
    """Both paths give the one module, so a class is the same class under either."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith(_PREFIX) and (moved_to := data.load("moved_modules").get(name.removeprefix(_PREFIX))):
            return ModuleSpec(name, self, loader_state=_PREFIX + moved_to)
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def keep_released_paths() -> None:
    # First, so that a file which an earlier install left at the old path cannot win.
    sys.meta_path.insert(0, MovedModules())
