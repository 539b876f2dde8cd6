"""The user's word on how to read an input."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

from ceres_sfc.errors import UsageError
from ceres_sfc.variables import READABLE

IN_CLOUD, AREA_MEAN = "in-cloud", "area-mean"
CANONICAL_SPELLINGS = {"time": "time"} | {
    spelling: name for name, variable in READABLE.items() for spelling in (name, *variable.synonyms)
}


@dataclass(frozen=True)
class ReadOptions:
    """`mapping` is canonical name to the file's variable ("" ignores it); `units` is variable to unit."""

    mapping: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    water_path: str | None = None

    @classmethod
    def of(
        cls,
        mapping: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        water_path: str | None = None,
    ) -> "ReadOptions":
        """Checked options, from what a user passed."""
        if water_path not in (None, IN_CLOUD, AREA_MEAN):
            raise UsageError(f"The water path must be '{IN_CLOUD}' or '{AREA_MEAN}', not '{water_path}'.")
        canonical = {_canonical_name(name): source or "" for name, source in (mapping or {}).items()}
        for one, other in (("clear_fraction", "cloud_fraction"), ("cloud_fraction", "clear_fraction")):
            if canonical.get(one):
                canonical.setdefault(other, "")
        return cls(canonical, dict(units or {}), water_path)

    def units_for(self, name: str, *spellings: str) -> str | None:
        """The unit given for a variable, under one of its spellings in the file or its canonical name."""
        for spelling in (*spellings, name):
            if spelling in self.units:
                return self.units[spelling]
        wanted = {spelling.lower() for spelling in spellings}
        for key, unit in self.units.items():
            if key.lower() in wanted or CANONICAL_SPELLINGS.get(key.lower()) == name:
                return unit
        return None

    def unused_units(self, in_file: set[str]) -> list[str]:
        """The names given a unit that are neither canonical nor in the file."""
        known = {name.lower() for name in in_file} | set(CANONICAL_SPELLINGS)
        return [name for name in self.units if name.lower() not in known]


def _canonical_name(name: str) -> str:
    if name.lower() not in CANONICAL_SPELLINGS:
        close = get_close_matches(name.lower(), list(CANONICAL_SPELLINGS), n=1)
        hint = f" Did you mean '{close[0]}'?" if close else ""
        raise UsageError(
            f"'{name}' is not a canonical input.{hint} Write --map CANONICAL=VARIABLE, with one of: "
            + ", ".join(known for known in ("time", *READABLE) if not known.startswith("nasa_"))
        )
    return CANONICAL_SPELLINGS[name.lower()]
