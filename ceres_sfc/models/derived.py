"""Fields that follow from the models' outputs: cloud radiative effects and the total net radiation."""

from collections.abc import Collection, Mapping

import xarray as xr

from ceres_sfc.variables import VARIABLES
from ceres_sfc.variables.fluxes import CLOUD_EFFECTS, NET_RADIATION


def derived_parts(outputs: Collection[str]) -> dict[str, tuple[str, str]]:
    """The fields that these outputs allow, each with its two parts. Of the net radiations, only the first."""
    effects, totals = (
        [(name, parts) for name, parts in table.items() if all(part in outputs for part in parts)]
        for table in (CLOUD_EFFECTS, NET_RADIATION)
    )
    return dict(effects + totals[:1])


def formula(name: str, parts: tuple[str, str]) -> str:
    return (" - " if name in CLOUD_EFFECTS else " + ").join(parts)


def derive(name: str, parts: tuple[str, str], outputs: Mapping[str, xr.Variable]) -> xr.Variable:
    """The field, which takes on the flags, references and caveats of its parts."""
    first, second = (outputs[part] for part in parts)

    def joined(key: str, separator: str, *own: str) -> str:
        texts = (*own, first.attrs.get(key), second.attrs.get(key))
        return separator.join(dict.fromkeys(filter(None, texts)))

    field = first - second if name in CLOUD_EFFECTS else first + second
    field.attrs = VARIABLES[name].attrs | {
        "comment": joined("comment", "\n", formula(name, parts)),
        "references": joined("references", "\n"),
        "ancillary_variables": joined("ancillary_variables", " "),
    }
    return field
