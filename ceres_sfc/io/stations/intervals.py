"""The averaging interval of each sample."""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.io.stations.record import STAMP_PLACES, Record

_ONE_MINUTE = np.timedelta64(60, "s")
#: Beyond this, a wrong guess at the stamps moves the sun by enough to matter.
_HARMLESS_INTERVAL = np.timedelta64(5, "m")
_RUN_OF_A_NEW_STEP = 30


def set_bounds(records: list[Record], given_stamps: str | None) -> None:
    """Give every record its bounds: the file's own, or else from its spacing and its stamp convention."""
    for record in records:
        if record.bounds is not None and not given_stamps:
            continue
        lengths = _lengths(record, records)
        stamps = given_stamps or record.stamps or "middle"
        if given_stamps:
            record.notes.append(f"Stamps mark the {stamps} of the interval, as given by the user.")
        elif record.stamps:
            record.notes.append(f"Stamps were taken to mark the {stamps} of the interval.")
        else:
            (record.warnings if lengths.max() > _HARMLESS_INTERVAL else record.notes).append(
                "Nothing says where stamps lie in their interval, so the middle was taken. "
                "Add --stamps start, middle or end."
            )
        start = record.time - lengths.astype("timedelta64[ns]") * STAMP_PLACES[stamps]
        record.bounds = np.column_stack([start, start + lengths])


def _lengths(record: Record, records: list[Record]) -> NDArray:
    if record.bounds is not None:
        return record.bounds[:, 1] - record.bounds[:, 0]
    if record.interval is not None:
        return np.full(record.time.shape, record.interval)
    times = _distinct(record.time)
    if times.size < 2:
        times = _distinct(np.concatenate([other.time for other in records]))
    if times.size < 2:
        record.notes.append("A single time shows no interval; one minute was taken.")
        return np.full(record.time.shape, _ONE_MINUTE)
    return _steps(times)[np.searchsorted(times, record.time)]


def _distinct(times: NDArray) -> NDArray:
    return times if (times[1:] > times[:-1]).all() else np.unique(times)


def _steps(times: NDArray) -> NDArray:
    """The spacing around each time. A long even run has its own: loggers get reprogrammed."""
    gaps = np.diff(times)
    starts = np.flatnonzero(np.r_[True, gaps[1:] != gaps[:-1]])
    long_runs = starts[np.diff(np.r_[starts, gaps.size]) >= _RUN_OF_A_NEW_STEP]
    if long_runs.size:
        run = np.maximum(np.searchsorted(long_runs, np.arange(times.size), side="right") - 1, 0)
        return gaps[long_runs[run]]
    # Gaps only lengthen the spacing, so a low quantile is safer than the median.
    return np.full(times.shape, np.sort(gaps)[gaps.size // 4])
