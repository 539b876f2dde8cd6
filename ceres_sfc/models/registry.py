"""Every model, by the name that `--model` takes."""

from collections.abc import Iterable

from ceres_sfc.errors import UsageError
from ceres_sfc.models import lw_a, lw_b, lw_c, lw_c2001, sw_a, sw_b
from ceres_sfc.models.declaration import Model

MODELS: dict[str, Model] = {
    module.MODEL.name: module.MODEL for module in (lw_c, lw_c2001, lw_a, lw_b, sw_a, sw_b)
}


def model_named(name: str) -> Model:
    return MODELS[name]


def models_named(names: str | Iterable[str]) -> list[Model]:
    """The models with these names, in the registry's order."""
    wanted = {name.lower() for name in ([names] if isinstance(names, str) else names)}
    if unknown := sorted(wanted - set(MODELS)):
        raise UsageError(f"There is no model '{unknown[0]}'. Choose from: {', '.join(MODELS)}.")
    if not wanted:
        raise UsageError(f"No model was named. Choose from: {', '.join(MODELS)}.")
    return [model for name, model in MODELS.items() if name in wanted]
