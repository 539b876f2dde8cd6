"""Counts of what a run did: footprints with a value, flags raised, models skipped."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from ceres_sfc.io.provenance import read_provenance
from ceres_sfc.models.registry import MODELS
from ceres_sfc.variables import VARIABLES

_MOST_REMARKS = 12


@dataclass
class Summary:
    """Adds up over files."""

    footprints: int = 0
    #: By model: footprints with a value of each output, and footprints with each flag.
    values: dict[str, Counter[str]] = field(default_factory=dict)
    flags: dict[str, Counter[str]] = field(default_factory=dict)
    #: Files, by "model: reason".
    skipped: Counter[str] = field(default_factory=Counter)
    notes: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, pieces: Iterable[xr.Dataset]) -> "Summary":
        """Of one result, given as pieces in memory."""
        first, *others = map(cls._of_piece, pieces)
        for other in others:
            first.add(replace(other, skipped=Counter(), notes=Counter()))
        return first

    @classmethod
    def _of_piece(cls, result: xr.Dataset) -> "Summary":
        provenance = read_provenance(result.attrs)
        summary = cls(skipped=Counter(f"{name}: {why}" for name, why in provenance["skipped"].items()))
        summary.notes.update(provenance["notes"])
        for name, variable in provenance["variables"].items():
            told = [note for note in variable["assumptions"] if "area-mean" in note or "taken as" in note]
            if name in VARIABLES and not name.endswith("_area_mean") and "SSF" not in provenance["layout"]:
                summary.notes.update(f"'{variable['source']}': {note}" for note in told)
        for model in (MODELS[name] for name in provenance["models"]):
            flags = result.variables[model.flag_name].data
            summary.footprints = max(summary.footprints, flags.size)
            raised = int(np.bitwise_or.reduce(flags, axis=None))
            summary.flags[model.name] = Counter(
                {
                    flag.name: int(np.count_nonzero(flags & (1 << bit)))
                    for bit, flag in enumerate(model.flags)
                    if raised >> bit & 1
                }
            )
            summary.values[model.name] = Counter(
                {
                    name: int(np.count_nonzero(np.isfinite(result.variables[name].data)))
                    for name in model.outputs
                }
            )
        return summary

    def add(self, other: "Summary") -> None:
        self.footprints += other.footprints
        for totals, more in ((self.values, other.values), (self.flags, other.flags)):
            for name, counts in more.items():
                totals.setdefault(name, Counter()).update(counts)
        self.skipped.update(other.skipped)
        self.notes.update(other.notes)

    def __str__(self) -> str:
        lines = [f"{self.footprints:,} footprints"]
        for model in (model for model in MODELS.values() if model.name in self.values):
            main, *others = (self.values[model.name][name] for name in model.outputs)
            more = [
                f"{n:,} with {name}" for name, n in zip(model.outputs[1:], others, strict=True) if n > main
            ]
            lines.append(f"  {model.name}: " + ", ".join([f"{main:,} with {model.outputs[0]}", *more]))
            lines += [
                f"    {count:>9,} flagged {flag.name}: {flag.meaning}"
                for flag in model.flags
                if (count := self.flags[model.name][flag.name])
            ]
        for heading, entries in (("skipped", self.skipped), ("note:", self.notes)):
            shown = entries.most_common(_MOST_REMARKS)
            lines += [f"  {heading} {text}" + f" ({files:,} files)" * (files > 1) for text, files in shown]
            if len(entries) > len(shown):
                lines.append(f"  and {len(entries) - len(shown):,} more such, in the outputs' provenance")
        return "\n".join(lines)
