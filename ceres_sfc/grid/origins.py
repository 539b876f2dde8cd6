"""Where a grid's values came from: inputs are not counted twice, and unlike results are not mixed."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ceres_sfc.errors import InputError
from ceres_sfc.grid.selection import Binning
from ceres_sfc.grid.sums import Sums
from ceres_sfc.io.provenance import (
    SYNTHETIC_COMMENT,
    InputFile,
    global_attrs,
    input_files,
    marked_synthetic,
    read_provenance,
)
from ceres_sfc.runner.running import Request

#: Settings that leave the fluxes as they are.
_HARMLESS = ("input_errors", "coefficients_file")
_SAMPLING = "Means are of the footprints as sampled: a mean of overpasses is not a 24-hour mean."


@dataclass(frozen=True)
class Origin:
    """What one input says about its fluxes."""

    label: str
    #: The files that were given.
    files: list[InputFile]
    #: The global attributes of the fluxes.
    attrs: Mapping[str, Any]
    #: The fluxes were there already, and were not computed for this grid.
    precomputed: bool

    @property
    def granules(self) -> list[InputFile]:
        """The files that the footprints first came from."""
        if not self.precomputed:
            return self.files
        files = input_files(self.attrs)
        settings = read_provenance(self.attrs).get("request", {}).get("settings", {})
        of_settings = ("coefficients_file" in settings) + settings.get("profiles", {}).get("files", 0)
        return files[: len(files) - of_settings]

    def check_against(self, request: Request) -> None:
        """Options that cannot change finished fluxes must not seem to have done so."""
        made, wanted = read_provenance(self.attrs).get("request", {}), request.stored_record()
        differing = [
            name
            for group in ("settings", "reading")
            for name, value in wanted[group].items()
            if value and name not in _HARMLESS and made.get(group, {}).get(name) != value
        ]
        if self.precomputed and made and differing:
            raise InputError(
                f"{self.label}: holds fluxes that were not made with the {' and '.join(differing)} given "
                "here. Drop the option, or grid the granules."
            )


@dataclass(frozen=True)
class _Counted:
    label: str
    granule: InputFile
    precomputed: bool
    variables: frozenset[str]
    #: Its granules, footprints and times. Files of one name and size may differ, and may lack checksums.
    extent: tuple[Any, ...]

    def is_from_same_granule(self, other: "_Counted") -> bool:
        one, two = self.granule, other.granule
        if one.sha256 and two.sha256:
            return one.sha256 == two.sha256 and (
                one.name == two.name or self.precomputed != other.precomputed
            )
        return one.name == two.name


@dataclass
class Ledger:
    """The inputs of one grid, entered in order."""

    #: Of coefficients and profiles.
    settings_files: list[InputFile]
    files: list[InputFile] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    #: Inputs whose footprints had been counted already, and the input that they came with.
    repeats: dict[str, str] = field(default_factory=dict)
    #: Inputs that are another's bytes under a new name, and were counted again.
    copies: dict[str, str] = field(default_factory=dict)
    #: Inputs that share a granule with another but not all their footprints, and were counted in full.
    overlaps: dict[str, str] = field(default_factory=dict)
    #: How many inputs were counted, gave each variable, and made each remark.
    counted: int = 0
    holders: Counter[str] = field(default_factory=Counter)
    remarks: Counter[str] = field(default_factory=Counter)
    _models: dict[str, dict[str, Any]] = field(default_factory=dict)
    _requests: dict[str, Any] = field(default_factory=dict)
    _first_made: dict[str, tuple[str, Any]] = field(default_factory=dict)
    _seen: dict[tuple[str, int] | str, list[_Counted]] = field(default_factory=dict)
    _synthetic: bool = False
    _history: str = ""

    def enter(self, origin: Origin, sums: Sums) -> Sums:
        """Of this input's sums, those that are yet to be counted."""
        record = read_provenance(origin.attrs)
        self._refuse_mixing(origin.label, record, any("uncertainty" in name for name in sums.fields))
        sums = self._without_repeats(origin, sums)
        if not sums.fields:
            return sums
        self._history = "" if self.files else str(origin.attrs.get("history", "")) * origin.precomputed
        self.files += origin.files
        self.counted += bool(sums.footprints)
        self.holders.update(sums.fields.keys())
        self._synthetic |= marked_synthetic(origin.attrs)
        self.remarks.update(f"skipped {name}: {why}" for name, why in record.get("skipped", {}).items())
        self.remarks.update(f"note: {note}" for note in record.get("notes", []))
        if request := record.get("request"):
            self._requests.setdefault(json.dumps(request, sort_keys=True), request)
        for name, model in record.get("models", {}).items():
            known = self._models.setdefault(name, dict(model))
            for key in ("inputs", "assumptions"):
                known[key] = list(dict.fromkeys([*known[key], *model[key]]))
        return sums

    def warnings(self) -> list[str]:
        """What may make the grid other than was meant, but for the failures."""
        told = []
        for pairs, text in (
            (self.repeats, "{} holds the same footprints as {}, so they were counted once"),
            (self.copies, "{} is a copy of {} under another name, and both were counted"),
            (self.overlaps, "{} shares a granule with {}; footprints that are in both were counted twice"),
        ):
            if pairs:
                more = f" (and {len(pairs) - 1:,} more such inputs)" * (len(pairs) > 1)
                told.append(text.format(*next(iter(pairs.items()))) + more + ".")
        if (
            len({json.dumps(request.get("reading"), sort_keys=True) for request in self._requests.values()})
            > 1
        ):
            told.append(
                "The inputs were read with different --map, --units or --water-path options. "
                "The grid's provenance lists them under 'requests'."
            )
        return told

    def attrs(self, call: str, binning: Binning, sums: Sums) -> dict[str, Any]:
        """The grid's global attributes."""
        details = {
            "grid": binning.record(),
            "footprints": dict(sums.footprints),
            "values": {name: {**own.values, "flags": dict(own.flags)} for name, own in sums.fields.items()},
            "models": self._models,
            "requests": list(self._requests.values()),
            "failures": [
                {"input": Path(path).name, "error": error.replace(path, Path(path).name)}
                for path, error in self.failures.items()
            ],
            "repeats": _file_names(self.repeats),
            "copies": _file_names(self.copies),
            "overlaps": _file_names(self.overlaps),
            "notes": list(self.remarks),
        }
        title = "Radiation fluxes at the surface, on a latitude-longitude grid"
        files = dict.fromkeys([*self.files, *self.settings_files])
        attrs = global_attrs(
            "grid", title=title, call=call, files=files, history=self._history, details=details
        )
        attrs["comment"] = _SAMPLING + f" {SYNTHETIC_COMMENT}" * self._synthetic
        if self._models:
            attrs["references"] = "\n".join(model["reference"] for model in self._models.values())
        return attrs

    def _refuse_mixing(self, label: str, record: Mapping[str, Any], with_uncertainty: bool) -> None:
        made = {
            f"coefficients of {name}": model["coefficients"]
            for name, model in record.get("models", {}).items()
        }
        settings = record.get("request", {}).get("settings", {})
        if with_uncertainty:
            made["input errors"] = settings.get("input_errors", {})
        # Each month has its own file of profiles; what matters is whether there was one.
        settings = {
            name: name == "profiles" or value for name, value in settings.items() if name not in _HARMLESS
        }
        made |= {f"settings for {name}": settings for name in record.get("models", {})}
        for what, value in made.items():
            first, first_value = self._first_made.setdefault(what, (label, value))
            if value != first_value:
                keys = sorted(key for key in {*value, *first_value} if value.get(key) != first_value.get(key))
                raise InputError(
                    f"{label} and {first} were made with different {what} ({', '.join(keys)}), and one grid "
                    "must not mix them. Grid them apart, or run them again with the same options."
                )

    def _without_repeats(self, origin: Origin, sums: Sums) -> Sums:
        granules, label, new = origin.granules, origin.label, dict(sums.fields)
        extent = (len(granules), sums.footprints["read"], sums.footprints["gridded"], sums.span)
        repeated = False
        for granule in granules:
            this = _Counted(label, granule, origin.precomputed, frozenset(sums.fields), extent)
            for key in filter(None, [(granule.name, granule.size), granule.sha256]):
                for other in self._seen.setdefault(key, []):
                    shared = other.variables & this.variables
                    if not this.is_from_same_granule(other):
                        if shared and key == granule.sha256 and other.label != label:
                            self.copies.setdefault(label, other.label)
                    elif other.extent == extent and len(granules) == 1:
                        repeated, new = True, {name: own for name, own in new.items() if name not in shared}
                        if shared:
                            self.repeats.setdefault(label, other.label)
                    elif shared and other.label != label and (origin.precomputed or other.precomputed):
                        self.overlaps.setdefault(label, other.label)
                self._seen[key].append(this)
        if not new:
            self.copies.pop(label, None)
        return Sums(new) if repeated else sums


def _file_names(pairs: Mapping[str, str]) -> list[list[str]]:
    return [[Path(path).name for path in pair] for pair in pairs.items()]
