"""From a catalog of inputs to a Dataset of fluxes with its provenance."""

import json
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from ceres_sfc.errors import InputError, MissingInputError, UsageError, message_of
from ceres_sfc.io.catalog import MAIN_INPUTS, Catalog
from ceres_sfc.io.footprints import catalog_of, unused_unit_note
from ceres_sfc.io.lazy_coordinates import with_coordinates_on_demand
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.profiles.sampling import WHOLE_PROFILE, with_profiles
from ceres_sfc.io.provenance import global_attrs
from ceres_sfc.runner.declaration import Model, models_taking
from ceres_sfc.runner.derived import derivable, derive, formula
from ceres_sfc.runner.settings import MODEL_OPTIONS, Settings
from ceres_sfc.runner.ufunc import apply_model
from ceres_sfc.variables import COORDINATES

_INDISPENSABLE = (
    *COORDINATES,
    "solar_zenith_angle",
    "cos_solar_zenith_angle",
    "clear_fraction",
    "cloud_fraction",
)


@dataclass(frozen=True)
class Request:
    """Everything but the input that decides a result."""

    models: tuple[Model, ...]
    #: The models were asked for by name, so that one that cannot run is an error.
    by_name: bool = True
    reading: ReadOptions = field(default_factory=ReadOptions)
    settings: Settings = field(default_factory=Settings)
    #: Add the inputs that were used, and NASA's own fluxes.
    keep_inputs: bool = False

    def __post_init__(self) -> None:
        for option in self.settings.model_options:
            if not any(option in model.options for model in self.models):
                raise _option_unused(option)

    def record(self) -> dict[str, Any]:
        return {
            "models": [model.name for model in self.models],
            "by_name": self.by_name,
            "reading": self.reading.record(),
            "settings": self.settings.record(),
            "keep_inputs": self.keep_inputs,
        }

    def stored_record(self) -> dict[str, Any]:
        """The record as it comes back from a file's provenance, to compare with one."""
        return json.loads(json.dumps(self.record(), default=str))


def run_on_dataset(
    ds: xr.Dataset,
    models: Sequence[Model],
    call: str,
    *,
    mapping: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    water_path: str | None = None,
    keep: str | Iterable[str] | None = None,
    keep_inputs: bool = False,
    **settings: Any,
) -> xr.Dataset:
    reading = ReadOptions.of(mapping, units, water_path, keep)
    request = Request(tuple(models), True, reading, Settings(**settings, reading=reading), keep_inputs)
    return run_for_user(ds, request, call)


def run_for_user(ds: xr.Dataset, request: Request, call: str) -> xr.Dataset:
    """The fluxes of a Dataset, with coordinates that xarray can select and group by."""
    result = run_on_catalog(catalog_of(ds, request.reading), request, call)
    as_given = not (request.reading.mapping or request.reading.units)
    return with_coordinates_on_demand(result, ds if as_given else None)


def run_on_catalog(catalog: Catalog, request: Request, call: str, also: Sequence[str] = ()) -> xr.Dataset:
    """The fluxes of one input. `also` names canonical variables to add to the result where present."""
    profiles = request.settings.profiles
    if profiles:
        wanted = {name for model in request.models for name in model.possible_inputs}
        catalog = with_profiles(catalog, profiles, wanted)
        of_profiles = [unused_unit_note(name) for name in profiles.named]
        catalog.notes = [note for note in catalog.notes if note not in of_profiles]
    available = catalog.bindings
    skipped = {model.name: reason for model in request.models if (reason := why_not(model, catalog))}
    models = [model for model in request.models if model.name not in skipped]
    if skipped and (request.by_name or not models):
        raise _cannot_run(catalog, request, skipped)
    sparing = [] if request.by_name else _sparing(models)
    if not request.by_name:
        models = _without_faulty([model for model in models if model not in sparing], catalog, skipped)
    models = [model.adapted(catalog, request.settings) if model.adapted else model for model in models]

    inputs = {model.name: inputs_of(model, catalog) for model in models}
    inputs |= _sound_inputs(sparing, catalog, [name for names in inputs.values() for name in names], skipped)
    models += [model for model in sparing if model.name in inputs]
    used = list(dict.fromkeys(name for names in inputs.values() for name in names))
    values = catalog.for_models(used)
    results: dict[str, xr.Variable] = {}
    arguments = {model.name: {name: values[name] for name in inputs[model.name]} for model in models}
    for model in models:
        results |= apply_model(model, arguments[model.name], request.settings)
    lean = len(request.models) == 1 and not request.models[0].derived_when_alone
    derived = {} if lean else derivable(results)
    results |= {name: derive(name, operands, results) for name, operands in derived.items()}
    for model in models:
        if request.settings.uncertainty and model.uncertainty:
            fields = model.uncertainty(arguments[model.name], request.settings)
            results[model.outputs[0]].attrs["ancillary_variables"] += " " + " ".join(fields)
            results |= fields
    kept = list(also)
    if request.keep_inputs:
        kept += [
            *(name for name in used if name != WHOLE_PROFILE),
            "solar_zenith_angle",
            "ocean_fraction",
            *(name for name in available if "nasa_" in name),
        ]
    for name in results.keys() & catalog.kept.keys():
        catalog.kept[f"{name}_input"] = catalog.kept.pop(name)
    results |= catalog.read(name for name in kept if name in available and not available[name].problem)

    details = {
        "layout": catalog.layout,
        "request": request.record(),
        "variables": catalog.describe(used),
        "models": {
            model.name: {
                "title": model.title,
                "reference": model.reference,
                "coefficients": model.coefficients(request.settings),
                "inputs": inputs[model.name],
                "assumptions": model.assumptions(inputs[model.name]),
            }
            for model in models
        },
        "derived": {name: formula(name, operands) for name, operands in derived.items()},
        "skipped": skipped,
        "notes": catalog.notes,
    }
    attrs = global_attrs(
        "fluxes",
        title="Radiation fluxes at the surface",
        call=call,
        files=[*catalog.files, *request.settings.files],
        history=catalog.history,
        details=details,
    )
    return catalog.dataset(results, attrs | {"references": "\n".join(model.reference for model in models)})


def inputs_of(model: Model, catalog: Catalog) -> list[str]:
    """What the model reads. An input that would only raise a flag may not stop it, nor widen its result."""
    names = model.inputs(catalog.bindings)
    for name, beside in model.advisory_inputs.items():
        if beside in names and name not in names and name in catalog.bindings:
            with suppress(InputError):
                main, advice = catalog.read([beside, name]).values()
                names += [name] * (set(advice.dims) <= set(main.dims))
    return names


def _sparing(models: Sequence[Model]) -> list[Model]:
    """Those that go without doubtful inputs. Where no other can run, a fault is an error as usual."""
    sparing = [model for model in models if model.spares_doubtful_inputs]
    return sparing if len(sparing) < len(models) else []


def _sound_inputs(
    models: Sequence[Model], catalog: Catalog, settled: Sequence[str], skipped: dict[str, str]
) -> dict[str, list[str]]:
    """What each model reads, less what has a fault and is not among the other models' `settled` inputs."""
    dims = {dim for variable in catalog.for_models(settled).values() for dim in variable.dims}
    faults, inputs = dict.fromkeys(settled, ""), {}
    for model in models:
        usable = set(catalog.bindings)
        while True:  # an input that is left out may make way for another
            names = model.inputs(usable)
            faults |= {name: _fault(catalog, name, dims) for name in names if name not in faults}
            if not any(faults[name] for name in names):
                break
            usable -= {name for name in names if faults[name]}
        left_out = [name for name in faults if faults[name] and name not in usable]
        # Without its sun or its cover, the result would be another one, not a rougher one.
        if model.lacks(usable) or {*left_out} & {*_INDISPENSABLE}:
            skipped[model.name] = " ".join(faults[name] for name in left_out)
        else:
            inputs[model.name] = names
            catalog.notes += [f"{model.name} ran without {name}: {faults[name]}" for name in left_out]
    return inputs


def _fault(catalog: Catalog, name: str, dims: Collection[Hashable]) -> str:
    """Why a variable is no sound input for a result on `dims`; "" if it is one."""
    fault = catalog.fault(name)
    if fault:
        return fault
    extra = [str(dim) for dim in catalog.read([name])[name].dims if dim not in dims]
    if extra:
        source = catalog.bindings[name].source
        return (
            f"'{source}' lies on {' and '.join(extra)}, unlike the other inputs. Select one value along it."
        )
    return ""


def why_not(model: Model, catalog: Catalog) -> str | None:
    """Why the model cannot run on this input; None if it can."""
    lacking = model.lacks(catalog.bindings)
    if lacking:
        return f"lacks {' and '.join(map(str, lacking))}"
    return model.obstacle(catalog) if model.obstacle else None


def _option_unused(option: str) -> UsageError:
    takers = models_taking(option)
    *others, last = [flag for name, flag in MODEL_OPTIONS.items() if models_taking(name) == takers]
    subject = f"{', '.join(others)} and {last} apply" if others else f"{last} applies"
    return UsageError(
        f"{subject} to {' and '.join(takers)} alone. Add --model {' or --model '.join(takers)}."
    )


def _without_faulty(models: list[Model], catalog: Catalog, skipped: dict[str, str]) -> list[Model]:
    """Skip a model that has a fault in a minor input, as long as another can run."""
    faults = {
        model.name: " ".join(
            message_of(problem()).removeprefix(f"{catalog.label}: ")
            for name in model.inputs(catalog.bindings)
            if name not in MAIN_INPUTS and (problem := catalog.bindings[name].problem)
        )
        for model in models
    }
    if all(faults.values()):
        return models
    skipped |= {name: fault for name, fault in faults.items() if fault}
    return [model for model in models if not faults[model.name]]


def _cannot_run(catalog: Catalog, request: Request, skipped: Mapping[str, str]) -> MissingInputError:
    needs = [model.lacks(catalog.bindings) for model in request.models if model.name in skipped]
    reasons = "".join(f"\n  {name} {reason}" for name, reason in skipped.items())
    notes = "".join(f"\nNote: {note.rstrip('.')}." for note in catalog.notes)
    opening = "cannot run" if request.by_name else "no model can run"
    if not any(needs):
        return MissingInputError(
            f"{catalog.label}: {opening}.{reasons}{notes}\nGive instantaneous values with "
            "their time and place, "
            "or choose another model. `ceres-sfc inspect` shows what was found."
        )
    first = min(filter(None, needs), key=len)[0].usual
    if first == "precipitable_water":
        profiles = request.settings.profiles
        if profiles and not profiles.humidity:
            notes += "\nThe profiles hold no humidity by a known name; add --map specific_humidity=VARIABLE."
        elif profiles:
            notes += "\nThe profiles' humidity would give it, if its levels reached 300 hPa."
        else:
            notes += "\nWith --profiles, it is taken from a reanalysis's humidity, if that reaches 300 hPa."
    return MissingInputError(
        f"{catalog.label}: {opening}, for want of {first.replace('_', ' ')}.{reasons}{notes}\n"
        f"If the input holds it under another name, add --map {first}=VARIABLE; otherwise get a file that "
        "has it. `ceres-sfc inspect` shows what was found."
    )
