"""Radiation that is off solar noon: a wrong clock, or a wrong sign of the longitude.

A measured flux needs the sun to be at least so high, and that allows only a range of clock errors.
A fault is reported when a day's light is impossible as stamped and one shift makes it possible.
Clouds, shade and a dead sensor only take light away, so they cannot raise this alarm.
"""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.qcrad.findings import Finding, period, whole_days
from ceres_sfc.ground.series import SolarGeometry
from ceres_sfc.physics.solar import sun_at

_DAY = 1440
_MINUTES_PER_DEGREE = 4
#: Light up to `_TWILIGHT_FLUX` may be an offset. More needs mu > `_TWILIGHT_MU` + excess / `_BRIGHTEST_SKY`.
_TWILIGHT_FLUX, _TWILIGHT_MU, _BRIGHTEST_SKY = 6.0, -0.025, 1800.0
_FEWEST_MINUTES, _FEWEST_SAMPLES = 8, 2
#: A shift explains a day if it leaves no more than this share of its impossible samples.
_LEFT_OVER = 0.2
_MOST_FINDINGS = 3
_UNCHANGED = " Nothing was changed, so sound values may have failed."
#: Minutes either way that even a clear day may leave open, because twilight is allowed for generously.
_CLEAR_DAY_SLACK = 20


def solar_clock_findings(
    flux: NDArray, times: NDArray, sun: SolarGeometry, latitude: NDArray, longitude: NDArray, step: float
) -> list[Finding]:
    day = whole_days(times)
    needed_mu = np.where(
        flux > _TWILIGHT_FLUX, _TWILIGHT_MU + (flux - _TWILIGHT_FLUX) / _BRIGHTEST_SKY, np.nan
    )
    fewest = max(_FEWEST_MINUTES / step, _FEWEST_SAMPLES)
    if not (np.bincount(day, sun.cos_zenith < needed_mu) >= fewest).any():
        return []

    lit = np.isfinite(needed_mu + sun.cos_zenith)
    days, row = np.unique(day[lit], return_inverse=True)
    reach = _reach(needed_mu[lit], times[lit], np.broadcast_to(latitude, lit.shape)[lit]) + step / 2
    impossible = _impossible_by_shift(row, _MINUTES_PER_DEGREE * sun.hour_angle[lit], reach)
    as_stamped = impossible[:, 0]
    faulty = (as_stamped >= fewest) & (impossible.min(axis=1) <= _LEFT_OVER * as_stamped)

    findings: list[Finding] = []
    while faulty.any() and len(findings) < _MOST_FINDINGS:
        mends = impossible <= _LEFT_OVER * as_stamped[:, np.newaxis]
        group = faulty & mends[:, mends[faulty].sum(axis=0).argmax()]
        faulty &= ~group
        if findings and group.sum() < 2:
            break  # the day on which a clock was reset
        earliest, latest = _best_shifts(impossible[group].sum(axis=0), group.sum())
        spoiled = impossible[:, (earliest + latest) // 2 % _DAY] - as_stamped >= fewest
        when = period(times[np.isin(day, days[group])])
        findings.append(
            _finding(earliest, latest, longitude, when, in_part=spoiled.sum() > 0.05 * group.sum())
        )
    return findings


def _reach(needed_mu: NDArray, times: NDArray, latitude: NDArray) -> NDArray:
    """For how many minutes either side of noon the sun is high enough; NaN if it never is."""
    declination, place = np.radians(sun_at(times).declination), np.radians(latitude)
    cosine = (needed_mu - np.sin(place) * np.sin(declination)) / (np.cos(place) * np.cos(declination))
    return np.where(cosine < 1, _MINUTES_PER_DEGREE * np.degrees(np.arccos(np.clip(cosine, -1, 1))), np.nan)


def _impossible_by_shift(row: NDArray, from_noon: NDArray, reach: NDArray) -> NDArray:
    """For each day and each shift of 0 to 1439 minutes, the count of samples that are out of reach."""
    shape = (row.max() + 1, 2 * _DAY)
    usable = reach < _DAY / 2 - 1
    row, from_noon, reach = row[usable], from_noon[usable], reach[usable]
    first = np.ceil(reach - from_noon).astype(int) % _DAY + row * shape[1]
    after = first + np.floor(_DAY - 2 * reach).astype(int)
    starts, ends = (np.bincount(edge, minlength=shape[0] * shape[1]) for edge in (first, after))
    counts = (starts - ends).reshape(shape).cumsum(axis=1, dtype=np.int32)
    return counts[:, :_DAY] + counts[:, _DAY:]


def _best_shifts(impossible: NDArray, days: int) -> tuple[int, int]:
    """The first and last of the unbroken run of shifts that do about as well as the best."""
    best = int(impossible.argmin())
    worse = np.flatnonzero(np.roll(impossible, -best) > impossible[best] + days // 2)
    return best - (_DAY - 1 - int(worse[-1])), best + int(worse[0]) - 1


def _finding(earliest: int, latest: int, longitude: NDArray, when: str, in_part: bool) -> Finding:
    east = float(np.nanmedian(longitude))
    middle, slack = (earliest + latest) / 2, (latest - earliest) / 2
    # A shift is known only to within a day: take the one that lies toward the site's time zone.
    middle -= _DAY * round((middle + _MINUTES_PER_DEGREE * east / 2) / _DAY)
    # Clocks are most often wrong by whole hours, so a loose estimate is rounded to one.
    tolerance = slack if slack > _CLEAR_DAY_SLACK else 5
    rounded = (unit * round(middle / unit) for unit in (60, 30, 5))
    shift = next(minutes for minutes in rounded if abs(minutes - middle) <= tolerance)

    side = "before" if shift > 0 else "after"
    message = f"the shortwave is centred about {abs(shift)} minutes {side} solar noon {when}. "
    cure = f"add --time-shift {shift}"
    if slack > _CLEAR_DAY_SLACK:
        cure += f" (the light allows {middle - slack:.0f} to {middle + slack:.0f})"
    if in_part:
        cure += " for those days' files alone, since other days do not share the error"
    mirrored = (-2 * _MINUTES_PER_DEGREE * east - middle + _DAY / 2) % _DAY - _DAY / 2
    if abs(mirrored) <= slack and not in_part:
        message += (
            f"The longitude may have the wrong sign: {-east:g} fits and {east:g} does not. "
            f"East is positive; correct it with --position. If it is right, the clock is wrong: {cure}."
        )
        return Finding("longitude_sign", message + _UNCHANGED, shift)
    message += f"The clock may be wrong, or not in UTC. If so, {cure}."
    return Finding("solar_clock", message + _UNCHANGED, shift)
