"""One quantity over all the profile files, interpolated linearly in time, latitude and longitude."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.errors import InputError
from ceres_sfc.io.profiles.grid import Bracket, bracket
from ceres_sfc.io.profiles.parts import BoxReader, Part

_HOUR = 3600.0
#: A gap of up to this, or of the profiles' own step, is bridged.
_BRIDGED_GAP = 6 * _HOUR
_LONGEST_STEP = 24 * _HOUR


@dataclass(frozen=True, eq=False)
class Series:
    parts: tuple[Part, ...]
    widest_gap: float

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "Series":
        first = parts[0]
        for part in parts:
            if not np.array_equal(part.levels.nominal, first.levels.nominal):
                raise InputError(
                    f"{part.decoder.label}: '{part.decoder.source}' has other levels than in "
                    f"{first.decoder.label}. Give profile files with the same levels."
                )
        steps = np.diff(np.unique(np.concatenate([part.times for part in parts])))
        step = float(steps.min()) if steps.size else 0.0
        if step > _LONGEST_STEP:
            raise InputError(
                f"{first.decoder.label}: its profiles are {step / _LONGEST_STEP:.3g} days apart, too far to "
                "interpolate. Give hourly to daily profiles, not monthly means."
            )
        return cls(tuple(parts), max(step, _BRIDGED_GAP))

    @property
    def levels(self) -> NDArray:
        """In hPa; for model levels, over ground at sea level."""
        return self.parts[0].levels.nominal

    @property
    def on_model_levels(self) -> bool:
        return bool(self.parts[0].levels.share.any())

    def pressures(self, surface_pressure: NDArray) -> NDArray:
        """On (level, point), over the profiles' own ground."""
        levels = self.parts[0].levels
        varying = levels.share[:, np.newaxis] * surface_pressure if self.on_model_levels else 0
        return levels.fixed[:, np.newaxis] + varying

    def at(self, seconds: NDArray, latitude: NDArray, longitude: NDArray) -> NDArray:
        """Values on (level, point); NaN outside the files' times and area. Only what is needed is read."""
        times = np.unique(np.concatenate([part.times for part in self.parts]))
        when = bracket(times, seconds, self.widest_gap, rounding=1e-3)
        # Each point needs two readings: one at the time before it, and one at the time after.
        inside = np.flatnonzero(when.inside)
        points, sides = np.tile(inside, 2), np.repeat([0, 1], inside.size)
        stamps = times[np.concatenate([when.before[inside], when.after[inside]])]
        order = np.argsort(stamps, kind="stable")
        points, sides, stamps = points[order], sides[order], stamps[order]
        readings = np.full((2, seconds.size, self.levels.size), np.nan, np.float32)
        pending = np.ones(points.size, bool)
        for part in self.parts:
            starts, stops = np.searchsorted(stamps, part.times), np.searchsorted(stamps, part.times, "right")
            wanted = [
                (index, np.arange(starts[index], stops[index])) for index in np.flatnonzero(stops > starts)
            ]
            if not wanted:
                continue
            rows, columns = part.grid.rows(latitude), part.grid.columns(longitude)
            covered = (rows.inside & columns.inside)[points] & pending
            with part.opened() as read:
                for index, share in wanted:
                    share = share[covered[share]]
                    if share.size:
                        its_points = points[share]
                        readings[sides[share], its_points] = _bilinear(
                            part, read, int(index), _some(rows, its_points), _some(columns, its_points)
                        )
                        pending[share] = False
        before, after = readings
        return (before + when.weight[:, np.newaxis] * (after - before)).T


def _some(found: Bracket, points: NDArray) -> Bracket:
    return Bracket(*(values[points] for values in found))


def _bilinear(part: Part, read: BoxReader, time: int, rows: Bracket, columns: Bracket) -> NDArray:
    """On (point, level). A corner that is fill, as MERRA-2's are under ground, gives way to the others."""
    north_south = np.concatenate([rows.before, rows.after])
    first_row, last_row = int(north_south.min()), int(north_south.max())
    runs = _runs(np.unique(np.concatenate([columns.before, columns.after])))
    boxes = [read(time, slice(first_row, last_row + 1), run) for run in runs]
    values_and_flags = [
        pieces[0] if len(runs) == 1 else np.concatenate(pieces, axis=-1)
        for pieces in zip(*boxes, strict=True)
    ]
    held = np.concatenate([np.arange(run.start, run.stop) for run in runs])
    cells = np.stack(
        [
            (row - first_row) * held.size + np.searchsorted(held, column)
            for row in (rows.before, rows.after)
            for column in (columns.before, columns.after)
        ]
    )
    # Neighbouring footprints share nodes, so each node is decoded once.
    nodes, corners = np.unique(cells, return_inverse=True)
    levels = part.levels.indices - part.levels.indices.min()
    stored = (box.reshape(len(box), -1)[:, nodes][levels] for box in values_and_flags)
    values = np.ascontiguousarray(part.decode(*stored).T)
    known = ~np.isnan(values)
    weights = [
        row * column
        for row in (1 - rows.weight, rows.weight)
        for column in (1 - columns.weight, columns.weight)
    ]

    def weighted_sum(table: NDArray) -> NDArray:
        first, *others = (
            table[corner] * weight[:, np.newaxis]
            for corner, weight in zip(corners.reshape(4, -1), weights, strict=True)
        )
        return sum(others, first)

    if known.all():
        return weighted_sum(values)
    with np.errstate(invalid="ignore"):
        return weighted_sum(np.where(known, values, 0)) / weighted_sum(known)


def _runs(indices: NDArray) -> list[slice]:
    """One span of columns, or two if the points lie on both sides of the file's seam."""
    first, last, gaps = int(indices[0]), int(indices[-1]), np.diff(indices)
    if not gaps.size or gaps.max() <= max(2, (last - first) // 4):
        return [slice(first, last + 1)]
    split = int(gaps.argmax())
    return [slice(first, int(indices[split]) + 1), slice(int(indices[split + 1]), last + 1)]
