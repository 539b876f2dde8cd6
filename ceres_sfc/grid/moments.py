"""Count, mean and spread by key, kept only for the keys that occur, and mergeable.

Spread is the sum of squared deviations from the mean, in float64. Unlike a sum of squares, it loses
no digits when the spread is small beside the mean.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

_LEAST_TO_MERGE = 65_536


@dataclass(frozen=True)
class Moments:
    #: Ascending, and each only once.
    keys: NDArray
    count: NDArray
    mean: NDArray
    spread: NDArray

    @property
    def sd(self) -> NDArray:
        """Of the population, as in SciPy's binned statistics: 0 for a single value."""
        return np.sqrt(self.spread / self.count)

    def regrouped(self, keys: NDArray) -> "Moments":
        """Under new keys, with the entries that share one pooled."""
        if not keys.size:
            return self
        order = np.argsort(keys, kind="stable")
        keys, counts, means = keys[order], self.count[order], self.mean[order]
        is_first = np.concatenate([[True], keys[1:] != keys[:-1]])
        group = np.cumsum(is_first) - 1
        count = np.add.reduceat(counts, np.flatnonzero(is_first))
        first = means[is_first]
        mean = first + np.bincount(group, counts * (means - first[group])) / count
        spread = np.bincount(group, self.spread[order] + counts * (means - mean[group]) ** 2)
        return Moments(keys[is_first], count, mean, spread)


def merged(parts: Sequence[Moments]) -> Moments:
    if len(parts) == 1:
        return parts[0]
    columns = zip(*((part.keys, part.count, part.mean, part.spread) for part in parts), strict=True)
    joined = Moments(*map(np.concatenate, columns))
    return joined.regrouped(joined.keys)


class Groups:
    """The keys of some footprints, sorted out once for all their variables."""

    def __init__(self, keys: NDArray) -> None:
        lowest, highest = (keys.min(), keys.max()) if keys.size else (0, -1)
        self._key_of: Callable[[NDArray], NDArray]
        if highest - lowest < 4 * keys.size:  # counting is then cheaper than sorting
            self._key_of, self._group = partial(np.add, lowest), keys - lowest
        else:
            distinct, self._group = np.unique(keys, return_inverse=True)
            self._key_of = distinct.take

    def moments(self, values: NDArray, chosen: NDArray) -> Moments:
        group, values = (self._group, values) if chosen.all() else (self._group[chosen], values[chosen])
        values = values.astype(np.float64)
        count = np.bincount(group)
        mean = np.bincount(group, values).astype(np.float64, copy=False)
        with np.errstate(invalid="ignore"):
            mean /= count
        held = np.flatnonzero(count > 0)
        count = count.take(held)  # each is cut down as soon as it can be, so that its memory is used again
        values -= mean.take(group)
        mean = mean.take(held)
        spread = np.bincount(group, np.square(values, out=values)).take(held)
        return Moments(self._key_of(held), count, mean, spread)


@dataclass
class Accumulator:
    """Merges when the new parts outweigh the total: time is linear in the input, and memory in the result."""

    parts: list[Moments] = field(default_factory=list)
    _waiting: int = 0

    def add(self, part: Moments) -> None:
        self._waiting += part.keys.size + 16 if self.parts else 0  # even an empty part takes room
        self.parts.append(part)
        if self._waiting > max(self.parts[0].keys.size, _LEAST_TO_MERGE):
            self.total()

    def total(self) -> Moments:
        self.parts, self._waiting = [merged(self.parts)], 0
        return self.parts[0]
