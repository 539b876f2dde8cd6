"""What QCRad did, as text."""

import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.ground.qcrad.flags import FLAGS
from ceres_sfc.ground.series import station_label
from ceres_sfc.io.provenance import read_provenance


def summarize(result: xr.Dataset) -> str:
    """The counts for each variable and test of a `qcrad` result, as they were when it was made."""
    record = read_provenance(result.attrs).get("qcrad")
    if record is None:
        raise InputError(f"{station_label(result)}: is not a result of QCRad. Run qcrad on it first.")
    site = result.attrs.get("site") or station_label(result)
    lines = [
        f"{site}: {record['samples']:,} samples {record['period']} UTC",
        f"Limits: {record['limits_from']}",
        "",
    ]

    lines.append(_row("Variable", "measured", "flagged", "removed"))
    for name, tally in record["variables"].items():
        note = f"{tally['removed_below_zero']:,} of them below zero" if tally["removed_below_zero"] else ""
        lines.append(_row(name, tally["measured"], tally["flagged"], tally["removed"], note))

    lines += ["", _row("Test", "not tested", "passed", "failed")]
    idle = []
    for name, counts in record["tests"].items():
        flag = FLAGS[name]
        failures = {flag.failures[int(code)]: count for code, count in counts.items() if int(code) > 0}
        number = f"QC{flag.number}" if flag.number else ""
        if "0" not in counts and not failures:
            idle.append(number or name)
        elif failures or not name.endswith(("_stuck", "_noise")):
            note = ", ".join(f"{count:,} {meaning.replace('_', ' ')}" for meaning, count in failures.items())
            passed, failed = counts.get("0", 0), sum(failures.values())
            lines.append(_row(f"{number:<5}{name}", counts.get("-1", 0), passed, failed, note))
    if idle := [name for name in idle if not name.endswith(("_stuck", "_noise"))]:
        lines.append(f"Could not be tested at all: {', '.join(idle)}")

    sources = record["best_estimate"]
    lines += [
        "",
        f"Best-estimate shortwave: {sources.get('0', 0):,} from diffuse plus direct, "
        f"{sources.get('1', 0):,} from global, {sources.get('-1', 0):,} missing",
        "Warnings: " + (", ".join(found["kind"].replace("_", " ") for found in record["warnings"]) or "none"),
    ]
    return "\n".join(lines)


def _row(name: str, first: int | str, second: int | str, third: int | str, note: str = "") -> str:
    cells = "".join(
        f"{cell:>11}" if isinstance(cell, str) else f"{cell:>11,}" for cell in (first, second, third)
    )
    return f"{name:<38}{cells}  {note}".rstrip()
