"""Run a model's kernel over xarray variables of any shape, lazily on dask."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.io.arrays import elementwise, is_on_dask
from ceres_sfc.runner.block import Block, flag_attrs
from ceres_sfc.runner.declaration import Model
from ceres_sfc.runner.settings import Settings
from ceres_sfc.variables import COORDINATES, VARIABLES

#: Small enough that temporaries stay in cache; large enough that threads seldom wait for the GIL.
_BLOCK_SIZE = 131_072
_VALUES_FOR_A_THREAD = 2_000_000


def apply_model(
    model: Model, inputs: Mapping[str, xr.Variable], settings: Settings
) -> dict[str, xr.Variable]:
    """The model's outputs and its flag variable, with their CF attributes."""
    # The widest input comes first, so that the result has its order of dimensions.
    names = sorted(inputs, key=lambda name: -inputs[name].ndim)
    in_memory = not any(map(is_on_dask, inputs.values()))
    settings = copy(settings)
    settings.profiles = None  # they are in the inputs by now, and need not travel with every task
    used = model.inputs(inputs)
    kernel = _Kernel(
        model, tuple(names), _working_dtype({name: inputs[name] for name in used}), settings, in_memory
    )
    dtypes = [kernel.dtype] * len(model.outputs) + [kernel.flag_dtype]
    *fluxes, flags = elementwise(kernel, [inputs[name] for name in names], dtypes)
    for name, flux in zip(model.outputs, fluxes, strict=True):
        flux.attrs = VARIABLES[name].attrs | {
            "references": model.reference,
            "ancillary_variables": model.flag_name,
        }
        caveat = model.caveat and model.caveat(settings)
        if caveat:
            flux.attrs["comment"] = caveat
    flags.attrs = flag_attrs(model.title, model.flags, kernel.flag_dtype)
    return dict(zip((*model.outputs, model.flag_name), (*fluxes, flags), strict=True))


def _working_dtype(inputs: Mapping[str, xr.Variable]) -> np.dtype:
    """float32 stays float32, whatever the precision of coordinates and scalars."""
    data = [
        variable for name, variable in inputs.items() if name not in COORDINATES and not variable.dtype.names
    ]
    arrays = [variable for variable in data if variable.ndim] or data
    return np.result_type(np.float32, *(variable.dtype for variable in arrays))


@dataclass(frozen=True)
class _Kernel:
    model: Model
    names: tuple[str, ...]
    dtype: np.dtype
    settings: Settings
    in_memory: bool

    @property
    def __name__(self) -> str:  # names the tasks on dask's dashboard
        return self.model.name.replace("-", "_")

    @property
    def flag_dtype(self) -> np.dtype:
        return np.dtype(np.uint16 if len(self.model.flags) <= 16 else np.uint32)

    def __call__(self, *arrays: NDArray) -> tuple[NDArray, ...]:
        shape = np.broadcast_shapes(*map(np.shape, arrays))
        columns = [np.broadcast_to(array, shape).reshape(-1) for array in arrays]
        size = columns[0].size
        outputs = [np.empty(size, self.dtype) for _ in self.model.outputs]
        flags = np.zeros(size, self.flag_dtype)
        bits = {flag: 1 << bit for bit, flag in enumerate(self.model.flags)}

        def evaluate(starts: Iterable[int]) -> None:
            with np.errstate(all="ignore"):
                for span in (slice(start, start + _BLOCK_SIZE) for start in starts):
                    raw = {name: column[span] for name, column in zip(self.names, columns, strict=True)}
                    results = self.model.evaluate(Block(raw, self.dtype, bits, flags[span]), self.settings)
                    for output, result in zip(outputs, results, strict=True):
                        output[span] = result

        starts = np.arange(0, size, _BLOCK_SIZE)
        threads = _threads(size) if self.in_memory else 1
        if threads == 1:
            evaluate(starts)
        else:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(evaluate, np.array_split(starts, threads)))
        return tuple(array.reshape(shape) for array in (*outputs, flags))


def _threads(size: int) -> int:
    """Threads for an array in memory, up to dask's `num_workers` setting or else the cores."""
    if size < 2 * _VALUES_FOR_A_THREAD:
        return 1
    import dask.config
    from dask.system import CPU_COUNT

    return min(size // _VALUES_FOR_A_THREAD, dask.config.get("num_workers", None) or CPU_COUNT)
