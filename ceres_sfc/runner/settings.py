"""Choices that change what the models give, and the reading of those that come as text or files."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from ceres_sfc.errors import InputError, UsageError
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.profiles import Profiles, open_profiles
from ceres_sfc.io.provenance import InputFile
from ceres_sfc.io.text import read_text
from ceres_sfc.physics.inamdar_ramanathan import DEFAULT_WINDOW
from ceres_sfc.physics.zhou_cess import PUBLISHED_2007, ZhouCess2007Coefficients
from ceres_sfc.variables import VARIABLES

_Path = str | PathLike[str]

#: The stamp of a coefficients file.
FORMAT = "zhou-cess-coefficients"
FORMAT_VERSION = 1

#: The options that only the models that declare them take, each with its flag.
MODEL_OPTIONS = {
    "uncertainty": "--uncertainty",
    "input_errors": "--input-error",
    "coefficients": "--coefficients",
    "greenhouse": "--greenhouse",
}

#: The names of one group describe the same term of the model, so only one of them can have an error.
_ERROR_GROUPS = (
    ("skin_temperature", "constrained_temperature", "air_temperature", "lw_up"),
    ("precipitable_water",),
    ("clear_fraction", "cloud_fraction"),
    ("liquid_water_path",),
    ("ice_water_path",),
)
_ERROR_NAMES = [name for group in _ERROR_GROUPS for name in group]
_CANONICAL = {spelling: name for name in _ERROR_NAMES for spelling in (name, *VARIABLES[name].synonyms)}


@dataclass(frozen=True)
class InputUncertainty:
    """One standard deviation: a share of the value if `relative`, else in the canonical unit."""

    size: float
    relative: bool

    def __str__(self) -> str:
        return f"{100 * self.size:.10g}%" if self.relative else f"{self.size:.10g}"


#: Zhou et al. (2007), paragraph 22: 30-50 % for the liquid path and 30 % for the ice path.
_DEFAULT_ERRORS = {
    "liquid_water_path": InputUncertainty(0.4, relative=True),
    "ice_water_path": InputUncertainty(0.3, relative=True),
}


def parse_input_errors(given: Mapping[str, float | str]) -> dict[str, InputUncertainty]:
    """The user's errors over the defaults, by canonical name and in a fixed order."""
    unknown = [name for name in given if name.lower() not in _CANONICAL]
    if unknown:
        raise UsageError(
            f"'{unknown[0]}' is not an input of Model C. Write --input-error NAME=VALUE, with one of: "
            f"{', '.join(_ERROR_NAMES)}."
        )
    for group in _ERROR_GROUPS:
        if len(same := [name for name in given if _CANONICAL[name.lower()] in group]) > 1:
            raise UsageError(f"The errors of {' and '.join(same)} are of the same input. Keep one.")
    errors = _DEFAULT_ERRORS | {
        _CANONICAL[name.lower()]: _parse_error(name, value) for name, value in given.items()
    }
    return {name: errors[name] for name in _ERROR_NAMES if name in errors}


def _parse_error(name: str, value: float | str) -> InputUncertainty:
    variable, text = VARIABLES[_CANONICAL[name.lower()]], str(value).strip()
    relative = text.endswith("%")
    try:
        size = float(text.removesuffix("%"))
    except ValueError:
        size = math.nan
    lowest, highest = (0, 300) if relative else variable.valid_range
    if not 0 <= size <= highest - lowest:
        span = variable.valid_range[1] - variable.valid_range[0]
        raise UsageError(
            f"'{value}' cannot be the error of {name}. Give a share of the value from 0% to 300%, or a "
            f"number from 0 to {span:g} (unit: {variable.units})."
        )
    return InputUncertainty(size / 100 if relative else size, relative)


def load_coefficients(path: str | PathLike[str]) -> ZhouCess2007Coefficients:
    """The `[coefficients]` table of a file. One that it leaves out keeps its published value.

    Parameters
    ----------
    path
        A TOML file from `ceres-sfc fit`, or written by hand.

    Returns
    -------
    ZhouCess2007Coefficients
        For `compute`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from ceres_sfc.models.coefficients import load_coefficients
    >>> size = Path("mine.toml").write_text("coefficients = {a0 = 30.0}")
    >>> mine = load_coefficients("mine.toml")
    >>> mine.a0, mine.a1
    (30.0, 0.474)
    """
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
    stray = sorted(known.keys() & document.keys())
    if stray:
        raise InputError(f"{path}: '{stray[0]}' stands outside the table. Move it under [coefficients].")
    return _coefficients_from(table, path, InputError)


def _coefficients_from(
    table: Mapping[str, Any], label: object, error: type[Exception]
) -> ZhouCess2007Coefficients:
    known = asdict(PUBLISHED_2007)
    for name, value in table.items():
        if name not in known:
            raise error(f"{label}: '{name}' is not a coefficient. Choose from: {', '.join(known)}.")
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise error(f"{label}: {name} = {value!r} is not a finite number. Correct it.")
    return ZhouCess2007Coefficients(**{name: float(value) for name, value in table.items()})


@dataclass(init=False)
class Settings:
    """Each parameter is also a keyword of `ceres_sfc.compute`. Files are checked and hashed here, once.

    Parameters
    ----------
    coefficients
        Model C's coefficients, or a TOML file of them.
    window_band
        LW Model A's window, in um. Its width also turns a window flux per micron into a flux.
    profiles
        Temperature and humidity on pressure levels: files, folders, patterns or a Dataset.
    uncertainty
        Add the standard uncertainty of Model C and of the emulators.
    input_errors
        Standard errors of Model C's inputs, each a number in the canonical unit or a share of the value
        such as "40%". Implies `uncertainty`.
    reading
        The user's names and units, which reach the profiles too. `compute` passes its own.
    greenhouse
        Add LW Model A's greenhouse effects and its downward flux outside the window.
    """

    coefficients: ZhouCess2007Coefficients
    coefficients_file: InputFile | None
    window_band: tuple[float, float]
    profiles: Profiles | None
    uncertainty: bool
    greenhouse: bool
    input_errors: Mapping[str, InputUncertainty]
    #: Those of `MODEL_OPTIONS` that were given.
    model_options: tuple[str, ...]

    def __init__(
        self,
        coefficients: ZhouCess2007Coefficients | Mapping[str, float] | _Path | None = None,
        window_band: tuple[float, float] = DEFAULT_WINDOW,
        profiles: _Path | Iterable[_Path] | xr.Dataset | None = None,
        uncertainty: bool = False,
        input_errors: Mapping[str, float | str] | None = None,
        reading: ReadOptions | None = None,
        greenhouse: bool = False,
    ) -> None:
        shortest, longest = window_band
        if not 5 <= shortest < longest <= 20:
            raise UsageError(
                f"The window band {shortest} to {longest} um is not a window. Give two rising wavelengths "
                "between 5 and 20 um, such as 8 12."
            )
        self.window_band = (float(shortest), float(longest))
        self.greenhouse = bool(greenhouse)
        self.uncertainty = bool(uncertainty or input_errors)
        self.input_errors = parse_input_errors(input_errors or {})
        if isinstance(coefficients, Mapping):
            coefficients = _coefficients_from(coefficients, "coefficients", UsageError)
        if coefficients is None or isinstance(coefficients, ZhouCess2007Coefficients):
            self.coefficients, self.coefficients_file = coefficients or PUBLISHED_2007, None
        else:
            self.coefficients = load_coefficients(coefficients)
            self.coefficients_file = InputFile.of(Path(coefficients).expanduser()).with_checksum()
        given = {
            "uncertainty": uncertainty,
            "input_errors": input_errors,
            "coefficients": self.coefficients_file,
            "greenhouse": greenhouse,
        }
        self.model_options = tuple(option for option in MODEL_OPTIONS if given[option])
        self.profiles = None if profiles is None else open_profiles(profiles, reading)

    @property
    def files(self) -> list[InputFile]:
        """The coefficient and profile files, which count as inputs."""
        coefficients = [self.coefficients_file] if self.coefficients_file else []
        return [*coefficients, *(self.profiles.files if self.profiles else ())]

    @property
    def paths(self) -> list[Path]:
        """Where those files lie, so that no output takes their place."""
        return [Path(file.path) for file in self.files if file.path]

    def record(self) -> dict[str, Any]:
        """What differs from the defaults: for the provenance, and to tell whether an output is up to date."""
        record: dict[str, Any] = {}
        if self.coefficients != PUBLISHED_2007:
            record["coefficients"] = asdict(self.coefficients)
        file = self.coefficients_file
        if file:
            record["coefficients_file"] = {"name": file.name, "sha256": file.sha256}
        if self.window_band != DEFAULT_WINDOW:
            record["window_band"] = list(self.window_band)
        if self.greenhouse:
            record["greenhouse"] = True
        if self.profiles:
            record["profiles"] = {"files": len(self.profiles.files), "digest": self.profiles.digest}
        if self.uncertainty:
            record["input_errors"] = {name: str(error) for name, error in self.input_errors.items()}
        return record
