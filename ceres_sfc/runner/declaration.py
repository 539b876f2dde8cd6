"""How a model declares its inputs, outputs and flags. Everything else in the toolkit reads this."""

import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, SupportsIndex

import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.io.catalog import Catalog
from ceres_sfc.runner.block import INPUT_OUT_OF_RANGE, MISSING_INPUT, Block, Flag
from ceres_sfc.runner.settings import Settings


class Need:
    """One thing that a model takes, met by the first of its alternatives that the input holds.

    An alternative is a canonical name, or a tuple: a name, then others that are read with it if present.
    `usual` is the one that messages name first, if that is not the first; they leave out the `unnamed`.
    """

    def __init__(
        self,
        *alternatives: str | tuple[str, ...],
        optional: bool = False,
        usual: str = "",
        unnamed: Collection[str] = (),
    ) -> None:
        self.alternatives = [(item,) if isinstance(item, str) else item for item in alternatives]
        self.optional, self.unnamed = optional, unnamed
        self.usual = usual or self.alternatives[0][0]

    def met_by(self, available: Collection[str]) -> list[str]:
        for names in self.alternatives:
            if names[0] in available:
                return [name for name in names if name in available]
        return []

    def __str__(self) -> str:
        others = [names[0] for names in self.alternatives if names[0] not in (self.usual, *self.unnamed)]
        return self.usual + (f" (or {', '.join(others)})" if others else "")


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    reference: str
    needs: tuple[Need, ...]
    #: Canonical names. The first is the model's main result.
    outputs: tuple[str, ...]
    flag_name: str
    #: The order fixes the bits, after the two common ones. Files depend on it, so only append.
    extra_flags: tuple[Flag, ...]
    #: Gives the outputs, in order, for one block of footprints, and sets the block's flags.
    evaluate: Callable[[Block, Settings], Sequence[NDArray]]
    #: The coefficients in use, for the provenance.
    coefficients: Callable[[Settings], Mapping[str, Any]]
    #: What the model assumes when it is given these inputs.
    assumptions: Callable[[Collection[str]], list[str]]
    #: Why the model cannot run on an input that meets its needs, if there is a reason.
    obstacle: Callable[[Catalog], str | None] | None = None
    #: What a reader of the outputs must know about the coefficients.
    caveat: Callable[[Settings], str] | None = None
    #: Inputs that can only raise a flag, each with the input beside which it is read.
    advisory_inputs: Mapping[str, str] = field(default_factory=dict, compare=False)
    #: False: the model runs only when it is named.
    by_default: bool = True
    #: Unless it was named, the model goes without a faulty input that no other reads, and so stops no run.
    spares_doubtful_inputs: bool = False
    #: Which of `settings.MODEL_OPTIONS` apply to the model.
    options: tuple[str, ...] = ()
    #: Gives the fields that the option "uncertainty" adds to the main result, from the model's inputs.
    uncertainty: Callable[[Mapping[str, xr.Variable], Settings], dict[str, xr.Variable]] | None = None
    #: False: asked for on its own, the model gives no derived fields, such as the cloud radiative effect.
    derived_when_alone: bool = True
    #: Gives the form of the model for this input and these settings, such as one with optional outputs.
    adapted: Callable[[Catalog, Settings], "Model"] | None = None
    #: Loads what the model needs beyond NumPy, or says how to get it, before any input is opened.
    prepare: Callable[[], object] | None = None

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """A model that is declared beside its `evaluate` travels to a worker as its name in that module."""
        module = self.evaluate.__module__
        if module != "__main__" and module in sys.modules:
            for name, value in vars(sys.modules[module]).items():
                if value is self:
                    return resolve_name, (f"{module}:{name}",)
        return super().__reduce_ex__(protocol)

    @property
    def flags(self) -> tuple[Flag, ...]:
        return (MISSING_INPUT, INPUT_OUT_OF_RANGE, *self.extra_flags)

    @property
    def possible_inputs(self) -> set[str]:
        return {name for need in self.needs for names in need.alternatives for name in names}

    def inputs(self, available: Collection[str]) -> list[str]:
        """The variables that the model reads, of those available."""
        return list(dict.fromkeys(name for need in self.needs for name in need.met_by(available)))

    def lacks(self, available: Collection[str]) -> list[Need]:
        return [need for need in self.needs if not need.optional and not need.met_by(available)]


_REGISTERED: dict[str, Model] = {}


def register(*models: Model) -> dict[str, Model]:
    """Make these models known, so that messages can point to them. Returns every known model by name."""
    _REGISTERED.update({model.name: model for model in models})
    return _REGISTERED


def models_taking(option: str) -> list[str]:
    return [name for name, model in _REGISTERED.items() if option in model.options]
