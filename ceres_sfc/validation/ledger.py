"""What went into a study, what was left out, and what the reader should know."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.io.filetype import is_zarr
from ceres_sfc.io.intervals import TIME_MEAN_ATTRIBUTE
from ceres_sfc.io.provenance import InputFile, input_files, marked_synthetic, read_provenance
from ceres_sfc.runner.running import Request
from ceres_sfc.validation.footprints import Source, flag_names, holds_fluxes, label_of

_MOST_NAMED = 20
_SATELLITES = {
    name: re.compile(rf"(?<![a-z])({pattern})(?![a-z])", re.IGNORECASE)
    for name, pattern in {
        "Terra": "terra",
        "Aqua": "aqua",
        "TRMM": "trmm",
        "S-NPP": "s?npp",
        "NOAA-20": "noaa[-_]?20|j01|jpss[-_]?1",
    }.items()
}


def files_behind(source: Source, checksum: bool) -> list[InputFile]:
    path = source if isinstance(source, Path) else Path(source.encoding.get("source", ""))
    files = (
        [InputFile.of(path)]
        if path.is_file() or (path.name and is_zarr(path))
        else input_files(getattr(source, "attrs", {}))
    )
    return [file.with_checksum() if checksum else file for file in files]


@dataclass(frozen=True)
class Origin:
    """What one input says about its fluxes."""

    label: str
    files: list[InputFile]
    record: dict[str, Any]
    #: As the names of the file, or of the granules behind it, have them.
    satellites: list[str]
    flags: dict[str, dict[str, int]]
    synthetic: bool
    #: The models had been run already.
    precomputed: bool
    #: Why the values seem to be means over time; "" if they do not.
    time_mean: str

    @classmethod
    def of(cls, source: Source, fluxes: xr.Dataset, request: Request, checksum: bool) -> "Origin":
        label, record = label_of(source), read_provenance(fluxes.attrs)
        precomputed = holds_fluxes(source)
        if "request" in record and precomputed:
            _check_options(record["request"], request, label)
        names = " ".join([Path(label).name, *(file.name for file in input_files(fluxes.attrs))])
        return cls(
            label,
            files_behind(source, checksum),
            {key: record[key] for key in ("request", "models", "skipped", "notes") if key in record},
            [name for name, pattern in _SATELLITES.items() if pattern.search(names)],
            {name: _meanings(fluxes.variables[name].attrs) for name in flag_names(fluxes)},
            marked_synthetic(fluxes.attrs),
            precomputed,
            str(fluxes.attrs.get(TIME_MEAN_ATTRIBUTE, "")),
        )


def _meanings(attrs: Mapping[Any, Any]) -> dict[str, int]:
    return dict(zip(attrs["flag_meanings"].split(), np.ravel(attrs["flag_masks"]).tolist(), strict=True))


def _check_options(made: Mapping[str, Any], request: Request, label: str) -> None:
    """An option that cannot change finished fluxes must not seem to have done so."""
    wanted = request.stored_record()
    had = made.get("settings", {}) | made.get("reading", {})
    for name, value in (wanted["settings"] | wanted["reading"]).items():
        if value and name not in ("coefficients_file", "units") and had.get(name) != value:
            raise InputError(
                f"{label}: its fluxes were made without the {name} given here. Drop the option, or "
                "validate the granules."
            )


@dataclass
class Ledger:
    files: list[InputFile] = field(default_factory=list)
    ground_files: list[InputFile] = field(default_factory=list)
    #: The message for each granule or station that could not be used.
    failures: dict[str, str] = field(default_factory=dict)
    #: Footprints, overpasses and samples, by what became of them.
    counts: Counter[str] = field(default_factory=Counter)
    #: What may make the result other than was meant: each text, and the inputs that it concerns.
    cautions: dict[str, list[str]] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    models: dict[str, dict[str, Any]] = field(default_factory=dict)
    flags: dict[str, dict[str, int]] = field(default_factory=dict)
    synthetic: bool = False
    precomputed: bool = False
    _first_made: dict[str, tuple[str, Any]] = field(default_factory=dict)

    def enter(self, origin: Origin) -> None:
        settings = origin.record.get("request", {}).get("settings", {})
        for name, model in origin.record.get("models", {}).items():
            made = (model["coefficients"], "profiles" in settings)
            first, first_made = self._first_made.setdefault(name, (origin.label, made))
            if made != first_made:
                raise InputError(
                    f"{origin.label} and {first} hold {name} with different coefficients or profiles, and "
                    "one score must not mix them. Validate them apart, or run both with the same options."
                )
            known = self.models.setdefault(name, dict(model))
            known["assumptions"] = list(dict.fromkeys([*known["assumptions"], *model["assumptions"]]))
        self.files += origin.files
        self.flags |= origin.flags
        self.synthetic |= origin.synthetic
        self.precomputed |= origin.precomputed
        for name, why in origin.record.get("skipped", {}).items():
            self.note(f"{name} was not run: {why}")
        for note in origin.record.get("notes", []):
            self.note(note.replace(origin.label, Path(origin.label).name))

    def note(self, text: str) -> None:
        self.notes[text] = None

    def caution(self, text: str, label: str = "") -> None:
        self.cautions.setdefault(text, []).extend([Path(label).name] * bool(label))

    def warnings(self) -> list[str]:
        return [
            f"{names[0]}{f' and {len(names) - 1:,} more' * (len(names) > 1)}: {text}" if names else text
            for text, names in self.cautions.items()
        ]

    def failure_lines(self) -> list[str]:
        return shortened([f"Failed: {message}" for message in self.failures.values()])

    def refuse_if_all_failed(self, count: int, what: str, used: int) -> None:
        if not used:
            opening = [f"None of the {count:,} {what} could be used."] * (count > 1)
            raise InputError("\n".join(opening + shortened(list(self.failures.values()))))


def shortened(lines: list[str]) -> list[str]:
    hidden = len(lines) - _MOST_NAMED
    return lines[:_MOST_NAMED] + [f"and {hidden:,} more"] * (hidden > 0)
