"""Fitting one band's two networks with JAX and Optax."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.random import Generator
from numpy.typing import NDArray

from ceres_sfc.physics import emulator
from ceres_sfc.physics.network import Network
from ceres_sfc.training.samples import Samples, with_errors, with_gaps

#: The hidden layers of the clear sky's network, and of the cloud's.
WIDTHS = ((32, 32), (48, 48, 48))
_BATCH = 256
_LEARNING_RATE = 4e-3
#: The uncertainty is this quantile of the error's size, as one standard deviation is of a normal error's.
_COVERAGE = 0.683
#: The share of a feature's span by which the accepted range passes that of the samples, at each end.
_MARGIN = 0.01


def fit(band: str, true: Samples, epochs: int, random: Generator) -> list[Network]:
    """The clear sky's network and the cloud's. Every epoch draws new errors and gaps."""
    statistics = [_statistics(features) for features in _features(band, with_errors(true, random))]
    layers = [
        _first_layers([2 * one.shape[1], *widths, 2], random)
        for one, widths in zip(statistics, WIDTHS, strict=True)
    ]
    size = min(_BATCH, len(true["down"]))
    steps = len(true["down"]) // size
    schedule = optax.cosine_decay_schedule(_LEARNING_RATE, epochs * steps, 0.002)
    optimizer = optax.chain(optax.clip_by_global_norm(30), optax.adamw(schedule, weight_decay=0.01))

    def step(state: Any, batch: Any) -> tuple[Any, None]:
        layers, moments = state
        updates, moments = optimizer.update(jax.grad(_loss)(layers, band, batch), moments, layers)
        return (optax.apply_updates(layers, updates), moments), None

    run_epoch = jax.jit(lambda state, batches: jax.lax.scan(step, state, batches)[0])
    state = layers, optimizer.init(layers)
    for _ in range(epochs):
        seen = with_gaps(with_errors(true, random), random)
        inputs = [
            Network(one, []).encoded(features)[0].T
            for one, features in zip(statistics, _features(band, seen), strict=True)
        ]
        arrays = *inputs, emulator.ceiling(band, seen), seen["cloud_fraction"], true["clear"], true["down"]
        order = random.permutation(len(true["down"]))[: steps * size].reshape(steps, size)
        state = jax.block_until_ready(run_epoch(state, [np.float32(array[order]) for array in arrays]))
    return [
        Network(one, [np.column_stack([matrix.T, offsets]) for matrix, offsets in fitted])
        for one, fitted in zip(statistics, state[0], strict=True)
    ]


def _features(band: str, seen: Samples) -> list[NDArray]:
    clear = emulator.clear_features(band, seen)
    both = clear, clear | emulator.cloud_features(band, seen, seen)
    return [np.array(list(features.values()), np.float32) for features in both]


def _statistics(features: NDArray) -> NDArray:
    # A feature that no sample has, such as a level under the ground, is then outside the range if given.
    features = np.where(np.isnan(features).all(axis=1, keepdims=True), 0, features)
    least, greatest = np.nanmin(features, axis=1), np.nanmax(features, axis=1)
    margin, deviation = _MARGIN * (greatest - least), np.maximum(np.nanstd(features, axis=1), 1e-3)
    rows = [least - margin, greatest + margin, np.nanmean(features, axis=1), deviation]
    return np.array(rows, np.float32)[..., np.newaxis]


def _first_layers(widths: Sequence[int], random: Generator) -> list[tuple[NDArray, NDArray]]:
    return [
        (random.normal(0, 0.7 / np.sqrt(fed), (fed, width)).astype(np.float32), np.zeros(width, np.float32))
        for fed, width in pairwise(widths)
    ]


def _outputs(layers: Any, signal: Any) -> Any:
    for matrix, offsets in layers[:-1]:
        signal = jnp.tanh(signal @ matrix + offsets)
    return (signal @ layers[-1][0] + layers[-1][1]).T


def _loss(layers: Any, band: str, batch: Any) -> Any:
    """The cloud's network mends what the clear one leaves, and does not move it."""
    clear_inputs, cloud_inputs, ceiling, cover, true_clear, true_down = batch
    clear, clear_spread = emulator.clear_sky(_outputs(layers[0], clear_inputs), ceiling, jnp)
    fixed, fixed_spread = jax.lax.stop_gradient((clear, clear_spread))
    effect, spread = emulator.cloud_effect(band, _outputs(layers[1], cloud_inputs), ceiling, fixed, jnp)
    down, down_spread = fixed + cover * effect, emulator.all_sky_spread(fixed_spread, cover, spread, jnp)
    return _misfit(clear - true_clear, clear_spread) + _misfit(down - true_down, down_spread)


def _misfit(error: Any, spread: Any) -> Any:
    # Weighed, so that the samples with few inputs and large errors do not drown those with many.
    squares = error**2 / (jax.lax.stop_gradient(spread) + 3)
    excess = jnp.abs(jax.lax.stop_gradient(error)) - spread
    return jnp.mean(squares + jnp.maximum(_COVERAGE * excess, (_COVERAGE - 1) * excess))
