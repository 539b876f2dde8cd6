"""Choices that change what the models give."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from ceres_sfc.errors import UsageError
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.profiles import Profiles, open_profiles
from ceres_sfc.io.provenance import InputFile
from ceres_sfc.models.coefficients import load_coefficients
from ceres_sfc.models.input_errors import InputUncertainty, parse_input_errors
from ceres_sfc.physics.inamdar_ramanathan import DEFAULT_WINDOW
from ceres_sfc.physics.zhou_cess import PUBLISHED_2007, ZhouCess2007Coefficients

_Path = str | PathLike[str]


@dataclass(init=False)
class Settings:
    """Each parameter is also a keyword of `ceres_sfc.compute`. Files are checked and hashed here, once.

    Parameters
    ----------
    coefficients
        Model C's coefficients, or a TOML file of them.
    window_band
        LW Model A's window, in um.
    profiles
        Temperature and humidity on pressure levels: files, folders, patterns or a Dataset.
    uncertainty
        Add the standard uncertainty of Model C.
    input_errors
        Standard errors of Model C's inputs, each a number in the canonical unit or a share of the value
        such as "40%". Implies `uncertainty`.
    reading
        The user's names and units, which reach the profiles too. `compute` passes its own.
    """

    coefficients: ZhouCess2007Coefficients
    coefficients_file: InputFile | None
    window_band: tuple[float, float]
    profiles: Profiles | None
    uncertainty: bool
    input_errors: Mapping[str, InputUncertainty]

    def __init__(
        self,
        coefficients: ZhouCess2007Coefficients | _Path | None = None,
        window_band: tuple[float, float] = DEFAULT_WINDOW,
        profiles: _Path | Iterable[_Path] | xr.Dataset | None = None,
        uncertainty: bool = False,
        input_errors: Mapping[str, float | str] | None = None,
        reading: ReadOptions | None = None,
    ) -> None:
        shortest, longest = window_band
        if not 5 <= shortest < longest <= 20:
            raise UsageError(
                f"The window band {shortest} to {longest} um is not a window. Give two rising wavelengths "
                "between 5 and 20 um, such as 8 12."
            )
        self.window_band = (float(shortest), float(longest))
        self.uncertainty = bool(uncertainty or input_errors)
        self.input_errors = parse_input_errors(input_errors or {})
        if coefficients is None or isinstance(coefficients, ZhouCess2007Coefficients):
            self.coefficients, self.coefficients_file = coefficients or PUBLISHED_2007, None
        else:
            self.coefficients = load_coefficients(coefficients)
            self.coefficients_file = InputFile.of(Path(coefficients).expanduser()).with_checksum()
        self.profiles = None if profiles is None else open_profiles(profiles, reading)

    @property
    def files(self) -> list[InputFile]:
        """The coefficient and profile files, which count as inputs."""
        own = [self.coefficients_file] if self.coefficients_file else []
        return [*own, *(self.profiles.files if self.profiles else ())]

    @property
    def paths(self) -> list[Path]:
        """Where those files lie, so that no output takes their place."""
        return [Path(file.path) for file in self.files if file.path]

    def record(self) -> dict[str, Any]:
        """What differs from the defaults: for the provenance, and to tell whether an output is up to date."""
        record: dict[str, Any] = {}
        if self.coefficients != PUBLISHED_2007:
            record["coefficients"] = asdict(self.coefficients)
        if file := self.coefficients_file:
            record["coefficients_file"] = {"name": file.name, "sha256": file.sha256}
        if self.window_band != DEFAULT_WINDOW:
            record["window_band"] = list(self.window_band)
        if self.profiles:
            record["profiles"] = {"files": len(self.profiles.files), "digest": self.profiles.digest}
        if self.uncertainty:
            record["input_errors"] = {name: str(error) for name, error in self.input_errors.items()}
        return record
