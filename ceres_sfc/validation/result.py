"""A finished study: its tables, its summary, and its three files."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ceres_sfc.errors import OutputError
from ceres_sfc.io.atomic import atomic_output, check_output
from ceres_sfc.io.provenance import FORMAT_VERSIONS

KIND = "validation"
FILE_NAMES = ("matchups.csv", "statistics.csv", "report.html")
#: A spreadsheet evaluates a cell that starts so. Some locales also start a new cell at a semicolon.
_FORMULA = r"(^|;)(?=[\s\"]*[=+\-@]|[\t\r])"


def check_folder(folder: Path, overwrite: bool, inputs: Iterable[Path]) -> None:
    """Raise `OutputError` unless all three files may be written."""
    if os.path.exists(folder) and not folder.is_dir():
        raise OutputError(f"{folder}: is not a folder, and the study needs one. Choose another name.")
    inputs = list(inputs)
    for name in FILE_NAMES:
        check_output(folder / name, overwrite=overwrite, inputs=inputs)


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """What `validate` returns. Print it for the overall scores."""

    #: One row for each overpass of each site.
    matchups: pd.DataFrame
    #: One row for each variable and group.
    statistics: pd.DataFrame
    #: The message for each granule or station that could not be used.
    failures: dict[str, str]
    provenance: dict[str, Any]
    _inputs: list[Path] = field(default_factory=list)

    def write(self, folder: str | PathLike[str], overwrite: bool = False) -> Path:
        """Write matchups.csv, statistics.csv and report.html, all or none, and return the folder."""
        from ceres_sfc.validation.report import render

        folder = Path(folder).expanduser()
        check_folder(folder, overwrite, self._inputs)
        page = render(self.matchups, self.statistics, self.provenance)
        with ExitStack() as stack:  # nothing is renamed until all three are whole
            for name, content in zip(FILE_NAMES, (self.matchups, self.statistics, page), strict=True):
                partial = stack.enter_context(
                    atomic_output(folder / name, overwrite=overwrite, inputs=self._inputs)
                )
                if isinstance(content, str):
                    partial.write_text(content, "utf-8", errors="replace")
                else:
                    _for_csv(content).to_csv(partial, index=False, float_format="%.8g", errors="replace")
        return folder

    def __repr__(self) -> str:
        count, sites = len(self.matchups), self.matchups["site"].nunique()
        lines = [f"{count:,} matchup{'s' * (count > 1)} at {sites:,} site{'s' * (sites > 1)}"]
        lines += _score_lines(self.statistics[self.statistics["group_by"] == "all"], "W m-2")
        if "screening" in self.matchups:
            accepted = int(self.matchups["accepted"].sum())
            lines.append(
                f"The screening accepted {accepted:,} and rejected {count - accepted:,}; both count above."
            )
            if 0 < accepted < count:
                chosen = (self.statistics["group_by"] == "screening") & (
                    self.statistics["group"] == "accepted"
                )
                lines += _score_lines(self.statistics[chosen], "accepted only")
        lines += [f"{what[0].upper()}{what[1:]}: {own:,}" for what, own in self.provenance["counts"].items()]
        lines += [f"Note: {note}." for note in self.provenance["notes"]]
        lines += [
            "Note: some inputs are synthetic, so the scores say nothing of accuracy."
        ] * self.provenance["synthetic"]
        return "\n".join(lines + [f"Failed: {message}" for message in self.failures.values()])


def _score_lines(rows: pd.DataFrame, corner: str) -> list[str]:
    width = max(len(corner), *map(len, rows["variable"]))
    lines = [f"  {corner:{width}} {'n':>8} {'bias':>8} {'sd':>8} {'rmse':>8}"]
    for row in rows.itertuples():
        spread = f"{row.sd:8.2f}" if row.n > 1 else f"{'-':>8}"
        lines.append(f"  {row.variable:{width}} {row.n:8} {row.bias:+8.2f} {spread} {row.rmse:8.2f}")
    return lines


def _for_csv(table: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            times = column.dt.round("s").to_numpy("datetime64[s]")
            columns[name] = np.where(np.isnat(times), "", np.datetime_as_string(times, timezone="UTC"))
        elif column.dtype.kind == "O":
            text = column.fillna("").astype(str).astype(object).str.replace(_FORMULA, r"\1'", regex=True)
            columns[name] = text.str.replace(r"[\r\n]+", " ", regex=True)
        else:
            columns[name] = column
    return pd.DataFrame(columns | {"ceres_sfc_format": f"{KIND} {FORMAT_VERSIONS[KIND]}"})
