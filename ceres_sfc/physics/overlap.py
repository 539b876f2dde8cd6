"""Partial cloud as a few overcast columns, without random noise from one call to the next."""

import numpy as np
from numpy.typing import NDArray

OVERLAPS = ("maximum-random", "random")
_SAMPLES = 96
#: The optical depth at which a cloud reflects about half of the sunlight.
_HALF_BRIGHT = 7.0


def _cloudy_samples(cover: NDArray, overlap: str) -> tuple[NDArray, NDArray]:
    """The total cover, and on (column, sample, layer) where samples of the cloudy area have cloud.

    `cover` is on (column, layer). Neighbouring layers overlap
    as in Geleyn and Hollingsworth (1979).
    """
    before = np.pad(cover[:, :-1], ((0, 0), (1, 0)))
    pair = cover + before - cover * before if overlap == "random" else np.maximum(cover, before)
    goes_on = (cover + before - pair) / np.maximum(before, 1e-12)
    begins = np.where(before < 1, (pair - before) / np.maximum(1 - before, 1e-12), cover)
    so_far = 1 - np.cumprod(1 - begins, axis=1)
    total = so_far[:, -1]
    evenly = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    # The same draws serve every column, so that none depends on its neighbours in the array.
    draws = np.random.default_rng(0).permuted(np.tile(evenly, (cover.shape[1], 1)), axis=1)
    cloudy = np.zeros((len(cover), _SAMPLES, cover.shape[1]), bool)
    begun = np.zeros((len(cover), _SAMPLES), bool)
    for layer in np.flatnonzero(cover.any(axis=0)):
        last = cloudy[:, :, layer - 1] if layer else begun
        chance = np.where(last, goes_on[:, [layer]], begins[:, [layer]])
        reached = so_far[:, [layer]] > evenly * total[:, np.newaxis]
        cloudy[:, :, layer] = np.where(begun, draws[layer] < chance, reached)
        begun = reached
    return total, cloudy


def overcast_parts(cover: NDArray, depth: NDArray, overlap: str, parts: int) -> tuple[NDArray, NDArray]:
    """Each part's area on (column, part), and on (column, part, layer) its factor on the in-cloud water.

    The cloudy area is sorted into `parts` equal steps of brightness, by the layers' in-cloud optical
    `depth`. A step that nothing falls in has no area. Each layer's water is conserved.
    """
    total, cloudy = _cloudy_samples(cover, overlap)
    thickness = np.einsum("csl,cl->cs", cloudy, depth)
    brightness = thickness / (thickness + _HALF_BRIGHT)
    brightness -= brightness.min(axis=1, keepdims=True)
    step = np.floor(parts * brightness / (brightness.max(axis=1, keepdims=True) + 1e-9))
    members = step[:, np.newaxis] == np.arange(parts)[:, np.newaxis]
    counts = members.sum(axis=2)
    # Whole numbers, so exact in any order of summing.
    filled = (members.astype(np.float32) @ cloudy.astype(np.float32)).astype(float)
    sampled = filled.sum(axis=1, keepdims=True) / _SAMPLES
    shares = np.where(sampled > 0, filled / np.maximum(counts[..., np.newaxis] * sampled, 1e-12), 1)
    within = cover / np.maximum(total, 1e-12)[:, np.newaxis]
    return total[:, np.newaxis] * counts / _SAMPLES, shares * within[:, np.newaxis]
