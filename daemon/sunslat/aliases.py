"""Makes the old paths in `moved.MOVED` importable, without a stub file for each.

An old module that is gone becomes an empty `_Forwarding` module. One that still exists, but has lost a name,
is loaded as usual and then made one. Nothing is imported until an old name is asked for.
"""

import sys
from collections.abc import Sequence
from functools import cache, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from types import CodeType, ModuleType
from typing import Any

from sunslat.moved import MOVED

_ROOT = "sunslat."
_replaced: dict[tuple[ModuleType, str], list[object]] = {}
"""The earlier values of each name that was set through an old path."""


@cache
def _rows_by_module() -> dict[str, dict[str, str]]:
    """The table as {module: {name: new path}}, where the name "" stands for the whole module."""
    rows: dict[str, dict[str, str]] = {}
    for old, new in MOVED.items():
        module, _, name = old.partition(":")
        rows.setdefault(_ROOT + module, {})[name] = new if "sunslat_hardware" in new else _ROOT + new
        if not name:
            rows.setdefault(_ROOT + module.rpartition(".")[0], {})  # Its package has lost an attribute.
    return rows


def _new_home(module: str, name: str) -> tuple[ModuleType, str] | None:
    rows = _rows_by_module()[module]
    if name in rows:
        new_module, _, new_name = rows[name].partition(":")
        return import_module(new_module), new_name or name
    if "" in rows and not name.startswith("__"):
        return import_module(rows[""]), name
    return None


class _Forwarding(ModuleType):
    """Reads and writes a moved name at its new home, so that patching it still takes effect."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if "" in _rows_by_module().get(submodule := f"{self.__name__}.{name}", ()):
            return import_module(submodule)
        if home := _new_home(self.__name__, name):
            return getattr(*home)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        is_own = name in vars(self) or sys.modules.get(f"{self.__name__}.{name}", self) is value
        if not is_own and (home := _new_home(self.__name__, name)) and hasattr(*home):
            _replaced.setdefault(home, []).append(getattr(*home))
            setattr(*home, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        """mock and pytest undo a patch by deleting it, if the name was not in the module's own dict."""
        if name not in vars(self) and (home := _new_home(self.__name__, name)) and _replaced.get(home):
            setattr(*home, _replaced[home].pop())
        else:
            super().__delattr__(name)

    def __dir__(self) -> list[str]:
        rows = _rows_by_module()[self.__name__]
        inherited = dir(import_module(rows[""])) if "" in rows else []
        return sorted({*vars(self), *inherited, *filter(str.isidentifier, rows)})


def _keep_member(owner: Any, old: str, new: str) -> None:
    """Make a renamed field or method answer to its old name, also in the constructor and in a pickle."""
    if callable(method := getattr(owner, new, None)):
        setattr(owner, old, method)
        return
    setattr(owner, old, property(attrgetter(new), lambda self, value: setattr(self, new, value)))
    init = owner.__init__

    @wraps(init)
    def renaming(self: object, *arguments: object, **keywords: object) -> None:
        if old in keywords:
            keywords[new] = keywords.pop(old)
        init(self, *arguments, **keywords)

    def unpickle(self: object, state: dict[str, object]) -> None:
        restore(self, {new if name == old else name: value for name, value in state.items()})

    restore: Any = getattr(owner, "__setstate__", lambda self, state: self.__dict__.update(state))
    owner.__init__, owner.__setstate__ = renaming, unpickle


class _Loader:
    """Wraps the loader of the module's own file, if it still has one."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._loader:
            self._loader.exec_module(module)
        for old, new in _rows_by_module()[module.__name__].items():
            owner, dot, member = old.partition(".")
            if dot:
                _keep_member(getattr(module, owner), member, new.rpartition(".")[2])
        module.__class__ = _Forwarding

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        if self._loader:
            return self._loader.get_code(name)  # type: ignore[no-any-return]
        line = f"import runpy; runpy.run_module({_rows_by_module()[name]['']!r}, run_name='__main__')"
        return compile(line, name, "exec")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        rows = _rows_by_module()
        if name not in rows:
            return None
        if "" in rows[name]:
            # This comes first: an upgrade in place can leave an old folder behind, with its __pycache__.
            is_package = any(other.startswith(f"{name}.") for other in rows)
            spec: ModuleSpec | None = ModuleSpec(name, None, is_package=is_package)
        else:
            spec = PathFinder.find_spec(name, path, target)
        if spec:
            spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
