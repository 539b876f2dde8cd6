"""What went into a grid and what came out, for a person."""

import itertools
import textwrap

import numpy as np

from ceres_sfc.grid.cells import Cells
from ceres_sfc.grid.dataset import ratio
from ceres_sfc.grid.moments import Moments
from ceres_sfc.grid.periods import WHOLE_SPAN
from ceres_sfc.grid.selection import Binning
from ceres_sfc.grid.sums import FieldSums, Sums
from ceres_sfc.grid.total import Total

_ZONES = (-90, -60, -30, 0, 30, 60, 90)
_MOST_REMARKS = 12


def summarise(total: Total, binning: Binning) -> str:
    sums, failures, notes = total.sums, total.origins.failures, total.origins.notes
    count = len(sums.periods)
    periods = "the whole span" if binning.period == WHOLE_SPAN else _counted(count, binning.period)
    span = " ({} to {} UTC)".format(*np.array(sums.span).astype("datetime64[m]")) if sums.span else ""
    failed = f", {len(failures):,} failed" * bool(failures)
    lines = [
        f"{binning.cells}, for {periods}{span}",
        f"  {_counted(total.counted, 'input')} gridded{failed}; {footprint_counts(sums, binning)}",
    ]
    alike: dict[str, list[str]] = {}
    for name, own in sums.fields.items():
        holders = total.holders[name]
        some = f", from only {holders:,} of the inputs" * (holders < total.counted)
        alike.setdefault(_value_counts(own) + some, []).append(name)
    for counts, names in alike.items():
        lines += textwrap.wrap(
            f"{', '.join(names)}: {counts}", 110, initial_indent="  ", subsequent_indent="      "
        )
    lines += _table_of_means(sums, binning.cells)
    shown = notes.most_common(_MOST_REMARKS)
    lines += [f"  {text}" + f" ({files:,} files)" * (files > 1) for text, files in shown]
    if len(notes) > len(shown):
        lines.append(f"  and {len(notes) - len(shown):,} more such, in the provenance")
    return "\n".join(lines + [f"Failed: {message}" for message in failures.values()])


def footprint_counts(sums: Sums, binning: Binning) -> str:
    tally = sums.footprints
    wording = {
        "without_position": "without a position",
        "outside_box": "outside the box",
        "without_time": "without a time" + " (kept)" * (binning.period == WHOLE_SPAN),
        "day": "by day",
        "night": "by night",
        "neither_day_nor_night": "not known to be by day or night",
        "sun_calculated": "with the sun calculated from time and place",
    }
    others = [f"{tally[key]:,} {text}" for key, text in wording.items() if tally[key]]
    return ", ".join([f"{tally['gridded']:,} of {_counted(tally['read'], 'footprint')} placed", *others])


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def _value_counts(own: FieldSums) -> str:
    text = _counted(own.values["gridded"], "value")
    if own.values["flagged"]:
        flags = ", ".join(f"{count:,} {name}" for name, count in own.flags.most_common())
        text += f", {own.values['flagged']:,} of them flagged ({flags})"
    return text + f", {own.values['excluded']:,} more left out for their flags" * bool(own.values["excluded"])


def _table_of_means(sums: Sums, cells: Cells) -> list[str]:
    # A row of cells belongs to the zone of its centre.
    zone_of_row = np.digitize(cells.latitude.centres, _ZONES) - 1
    starts = [*np.unique(zone_of_row, return_index=True)[1].tolist(), cells.latitude.size]
    zones = [slice(*ends) for ends in itertools.pairwise(starts)]
    edges = cells.latitude.edges
    rows = [["", "globe" if cells.is_global else "box", "covered"]]
    rows[0] += [f"{_latitude(edges[zone.start])}-{_latitude(edges[zone.stop])}" for zone in zones]
    for name, own in sums.fields.items():
        for part, accumulator in own.moments.items():
            if own.values["gridded"]:
                label = f"{name}_{part}" if part else name
                units = own.described.attrs.get("units", "1")
                rows.append(
                    [label + f" ({units})" * (units != "1"), *_means(accumulator.total(), cells, zones)]
                )
    if len(rows) == 1:
        return []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  Area-weighted means of the cells with data, over the whole span. They are not 24-hour means.",
        *(
            "    " + "  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
            for name, *rest in rows
        ),
    ]


def _means(moments: Moments, cells: Cells, zones: list[slice]) -> list[str]:
    pooled = moments.regrouped(moments.keys % cells.size)
    total, area = (
        np.bincount(pooled.keys // cells.longitude.size, weights, cells.latitude.size) * cells.row_shares
        for weights in (pooled.mean, None)
    )
    means = (ratio(total[zone].sum(), area[zone].sum()) for zone in (slice(None), *zones))
    whole, *zonal = ("-" if np.isnan(mean) else f"{mean:.2f}" for mean in means)
    return [whole, f"{100 * area.sum():.3g}%", *zonal]


def _latitude(degrees: float) -> str:
    return f"{abs(degrees):g}" + ("N" if degrees > 0 else "S" if degrees < 0 else "")
