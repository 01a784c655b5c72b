"""Tables with one module for each entry, so that adding a core or a method is adding a file."""

import importlib
import pkgutil
from collections.abc import Collection, Iterator, Mapping
from typing import TypeVar

from ecgrtl.golden.support.errors import unknown_name

T = TypeVar("T")


class Registry(Mapping[str, T]):
    """The `attribute` of each module of `package`, by the module's name. It is imported when first asked for."""

    def __init__(self, kind: str, package: str, attribute: str, skip: Collection[str] = ()) -> None:
        self._kind, self._package, self._attribute, self._skip = kind, package, attribute, skip

    @property
    def _names(self) -> list[str]:
        modules = pkgutil.iter_modules(importlib.import_module(self._package).__path__)
        return [module.name for module in modules if module.name not in self._skip]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, name: str) -> T:
        if name not in self._names:
            raise KeyError(name)
        return getattr(importlib.import_module(f"{self._package}.{name}"), self._attribute)

    def named(self, name: str) -> T:
        """The entry for a name that the user gave."""
        if name not in self._names:
            raise unknown_name(self._kind, name, self._names)
        return self[name]
