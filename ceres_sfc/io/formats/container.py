"""What opening any input gives."""

from collections import UserDict
from collections.abc import Collection, Mapping
from typing import Any, Generic, Self, TypeVar

import xarray as xr

from ceres_sfc.io.producers import UNKNOWN, Producer

Value = TypeVar("Value")


class Deferred(UserDict[str, Any], Generic[Value]):
    """Values, or functions that make one when it is first asked for: a granule has hundreds of variables."""

    def __getitem__(self, name: str) -> Value:
        value = self.data[name]
        if callable(value):
            value = self.data[name] = value()
        return value


class Container:
    """An input's variables and attributes, undecoded. A variable in a group goes by its path.

    As a context manager it holds a file open. Its variables can be read afterwards too, and can be pickled.
    """

    def __init__(
        self,
        label: str,
        layout: str,
        variables: Mapping[str, xr.Variable],
        attrs: Mapping[str, Any],
        coords: Collection[str] = (),
    ) -> None:
        self.label, self.layout, self.attrs, self.coords = label, layout, attrs, coords
        self._variables = variables
        self.producer: Producer = UNKNOWN
        #: The user's own Dataset, where the input is one.
        self.dataset: xr.Dataset | None = None
        self.notes: list[str] = []
        #: Notes that the user must see.
        self.warnings: list[str] = []

    @property
    def variables(self) -> Mapping[str, xr.Variable]:
        return self._variables

    def text(self, *keys: str) -> str:
        """The first of these global attributes that is there."""
        texts = (str(self.attrs[key]).strip("\x00 ") for key in keys if key in self.attrs)
        return next(filter(None, texts), "")

    def long_name(self, name: str) -> str:
        return str(self.variables[name].attrs.get("long_name", ""))

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
