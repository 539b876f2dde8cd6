"""The text of `ceres-sfc inspect`."""

from ceres_sfc.errors import InputError
from ceres_sfc.io.catalog import Binding, Catalog
from ceres_sfc.io.profiles.opening import Profiles, profile_finder
from ceres_sfc.io.profiles.parts import parts_of
from ceres_sfc.io.profiles.sampling import with_profiles
from ceres_sfc.models.registry import MODELS
from ceres_sfc.runner.running import why_not
from ceres_sfc.variables import COORDINATES, READABLE


def describe_catalog(catalog: Catalog, profiles: Profiles | None = None) -> str:
    """Which variable serves as which input, in what unit; which models can run; what the others lack."""
    on_levels = _profile_lines(catalog, profiles)
    if profiles:
        catalog = with_profiles(
            catalog, profiles, {name for model in MODELS.values() for name in model.possible_inputs}
        )
    names = [name for name in dict.fromkeys((*COORDINATES, *READABLE)) if name in catalog.bindings]
    faults = {name: fault for name in names if (fault := _fault(catalog, name))}
    width = max(map(len, names), default=0)
    lines = [f"{catalog.label}: {catalog.layout}{_size(catalog, names, faults)}", "", "Inputs"]
    for name in names:
        binding = catalog.bindings[name]
        lines.append(f"  {name:<{width}}  {_origin(name, binding)}")
        remarks = [f"PROBLEM: {faults[name]}"] if name in faults else binding.assumptions
        lines += [f"  {'':<{width}}    {remark}" for remark in remarks]
    lines += ["  none found"] * (not names) + on_levels + ["", "Models"]
    name_width = max(map(len, MODELS)) + 1
    for model in MODELS.values():
        inputs = model.inputs(catalog.bindings)
        faulty = [name for name in inputs if name in faults]
        reason = why_not(model, catalog) or (f"see the problem with {', '.join(faulty)}" if faulty else None)
        lines.append(
            f"  {model.name:<{name_width}} "
            + (f"cannot run: {reason}" if reason else f"can run: {model.title}")
        )
        if not reason and not model.by_default:
            lines.append(f"  {'':<{name_width}}   runs only when named")
        lines += [] if reason else [f"  {'':<{name_width}}   {note}" for note in model.assumptions(inputs)]
    if catalog.notes:
        lines += ["", "Notes", *(f"  {note}" for note in catalog.notes)]
    return "\n".join(lines)


def _profile_lines(catalog: Catalog, profiles: Profiles | None) -> list[str]:
    """What the profiles hold; without any, what the input itself could give as profiles."""
    if profiles:
        series = filter(None, (profiles.temperature, profiles.humidity, profiles.surface_pressure))
        heading, parts = "Profiles", [quantity.parts[0] for quantity in series]
    elif catalog.layout.startswith(("SSF", "table")):
        return []
    else:
        heading = "As --profiles"
        try:
            parts = parts_of(profile_finder(catalog.finder.container, catalog.finder.options), None)
        except InputError:
            return []
    lines = []
    for part in parts:
        decoder, levels = part.decoder, part.levels.nominal
        kind = "model" if part.levels.share.any() else "pressure"
        span = f" on {levels.size} {kind} levels from {levels[0]:.0f} to {levels[-1]:.0f} hPa" * (
            levels.size > 1
        )
        lines.append(f"  {decoder.variable.name:<17}  '{decoder.source}' [{decoder.units}]{span}")
    return ["", heading, *lines] if any(part.levels.indices.size > 1 for part in parts) else []


def _origin(name: str, binding: Binding) -> str:
    units = f"[{binding.source_units}]" if binding.source_units else ""
    if name in READABLE and binding.source_units and binding.source_units != READABLE[name].units:
        units = f"[{binding.source_units} -> {READABLE[name].units}]"
    return " ".join(filter(None, [f"'{binding.source}'", units, f"by {binding.found_by}"]))


def _fault(catalog: Catalog, name: str) -> str | None:
    """What is wrong with a variable. The values of a lazy one are not looked at."""
    try:
        catalog.read([name])
    except InputError as error:
        return str(error).removeprefix(f"{catalog.label}: ")
    return None


def _size(catalog: Catalog, names: list[str], faults: dict[str, str]) -> str:
    variables = catalog.read(name for name in names if name not in faults).values()
    sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
    return "".join(f", {dim} {size:,}" for dim, size in sizes.items())
