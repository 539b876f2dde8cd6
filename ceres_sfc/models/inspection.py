"""The text of `ceres-sfc inspect`."""

from ceres_sfc.errors import InputError
from ceres_sfc.io.catalog import Binding, Catalog
from ceres_sfc.models.registry import MODELS
from ceres_sfc.models.running import why_not
from ceres_sfc.variables import COORDINATES, READABLE


def describe_catalog(catalog: Catalog) -> str:
    """Which variable serves as which input, in what unit; which models can run; what the others lack."""
    names = [name for name in dict.fromkeys((*COORDINATES, *READABLE)) if name in catalog.bindings]
    faults = {name: fault for name in names if (fault := _fault(catalog, name))}
    width = max(map(len, names), default=0)
    lines = [f"{catalog.label}: {catalog.layout}{_size(catalog, names, faults)}", "", "Inputs"]
    for name in names:
        binding = catalog.bindings[name]
        lines.append(f"  {name:<{width}}  {_origin(name, binding)}")
        remarks = [f"PROBLEM: {faults[name]}"] if name in faults else binding.assumptions
        lines += [f"  {'':<{width}}    {remark}" for remark in remarks]
    lines += ["  none found"] * (not names) + ["", "Models"]
    for model in MODELS.values():
        inputs = model.inputs(catalog.bindings)
        faulty = [name for name in inputs if name in faults]
        reason = why_not(model, catalog) or (f"see the problem with {', '.join(faulty)}" if faulty else None)
        lines.append(
            f"  {model.name:<9} " + (f"cannot run: {reason}" if reason else f"can run: {model.title}")
        )
        lines += [] if reason else [f"  {'':<9}   {note}" for note in model.assumptions(inputs)]
    if catalog.notes:
        lines += ["", "Notes", *(f"  {note}" for note in catalog.notes)]
    return "\n".join(lines)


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
