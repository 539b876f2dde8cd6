"""Every model, by the name that `--model` takes, and the choice among them."""

from collections.abc import Iterable, Mapping
from typing import Any

from ceres_sfc.errors import UsageError
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.models import emulator, lw_a, lw_b, lw_c, lw_c2001, rrtmg, sw_a, sw_b
from ceres_sfc.runner.declaration import Model, register
from ceres_sfc.runner.running import Request
from ceres_sfc.runner.settings import Settings

MODELS = register(
    lw_c.MODEL,
    lw_c2001.MODEL,
    lw_a.MODEL,
    lw_b.MODEL,
    sw_a.MODEL,
    sw_b.MODEL,
    emulator.LONGWAVE,
    emulator.SHORTWAVE,
    rrtmg.LONGWAVE,
    rrtmg.SHORTWAVE,
)


def models_named(names: str | Iterable[str]) -> list[Model]:
    """The models with these names, in the registry's order."""
    wanted = {name.lower() for name in ([names] if isinstance(names, str) else names)}
    unknown = sorted(wanted - set(MODELS))
    if unknown:
        raise UsageError(f"There is no model '{unknown[0]}'. Choose from: {', '.join(MODELS)}.")
    if not wanted:
        raise UsageError(f"No model was named. Choose from: {', '.join(MODELS)}.")
    return [model for name, model in MODELS.items() if name in wanted]


def make_request(
    models: str | Iterable[str] | None = None,
    *,
    mapping: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    water_path: str | None = None,
    keep: str | Iterable[str] | None = None,
    keep_inputs: bool = False,
    **settings: Any,
) -> Request:
    """The arguments of `compute`, checked, for work on files.

    Parameters
    ----------
    models, mapping, units, water_path, keep, keep_inputs
        As in `compute`.
    **settings
        Its other keywords, such as `profiles` and `coefficients`.

    Returns
    -------
    Request
        The `models`, how the input is read (`reading`), and the models' `settings`.

    Examples
    --------
    >>> from ceres_sfc.models.computing import make_request
    >>> [model.name for model in make_request("lw-c", uncertainty=True).models]
    ['lw-c']
    """
    reading = ReadOptions.of(mapping, units, water_path, keep)
    defaults = [model for model in MODELS.values() if model.by_default]
    chosen = defaults if models is None else models_named(models)
    for model in chosen:
        if model.prepare:
            model.prepare()
    return Request(
        tuple(chosen),
        models is not None,
        reading,
        Settings(**settings, reading=reading),
        keep_inputs,
    )
