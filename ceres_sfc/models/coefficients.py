"""Model C's coefficients from a TOML file."""

import math
import tomllib
from dataclasses import asdict
from os import PathLike
from pathlib import Path

from ceres_sfc.errors import InputError
from ceres_sfc.io.text import read_text
from ceres_sfc.physics.zhou_cess import PUBLISHED_2007, ZhouCess2007Coefficients

FORMAT = "zhou-cess-coefficients"
FORMAT_VERSION = 1


def load_coefficients(path: str | PathLike[str]) -> ZhouCess2007Coefficients:
    """The `[coefficients]` table of a file. One that it leaves out keeps its published value."""
    path = Path(path).expanduser()
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML ({error}). Correct it.") from None
    kind = document.get("ceres_sfc_format", FORMAT)
    version = document.get("ceres_sfc_format_version", FORMAT_VERSION)
    if kind != FORMAT:
        raise InputError(f"{path}: holds '{kind}', not coefficients. Give a file from `ceres-sfc fit`.")
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: has format version {version!r}, and this release reads {FORMAT_VERSION}. "
            "Upgrade ceres_sfc."
        )
    table, known = document.get("coefficients"), asdict(PUBLISHED_2007)
    if not isinstance(table, dict):
        raise InputError(f"{path}: has no [coefficients] table. Add one, with lines such as a0 = 37.687.")
    if stray := sorted(known.keys() & document.keys()):
        raise InputError(f"{path}: '{stray[0]}' stands outside the table. Move it under [coefficients].")
    for name, value in table.items():
        if name not in known:
            raise InputError(f"{path}: '{name}' is not a coefficient. Choose from: {', '.join(known)}.")
        if type(value) not in (int, float) or not math.isfinite(value):
            raise InputError(f"{path}: {name} = {value!r} is not a finite number. Correct it.")
    return ZhouCess2007Coefficients(**{name: float(value) for name, value in table.items()})
