"""Choices that change what the models give."""

from dataclasses import asdict, dataclass
from typing import Any

from ceres_sfc.errors import UsageError
from ceres_sfc.physics.inamdar_ramanathan import DEFAULT_WINDOW
from ceres_sfc.physics.zhou_cess import PUBLISHED_2007, ZhouCess2007Coefficients


@dataclass(frozen=True)
class Settings:
    """Each field is also a keyword of `ceres_sfc.compute`."""

    #: Model C's coefficients.
    coefficients: ZhouCess2007Coefficients = PUBLISHED_2007
    #: Model A's window, in um.
    window_band: tuple[float, float] = DEFAULT_WINDOW

    def __post_init__(self) -> None:
        shortest, longest = self.window_band
        if not 5 <= shortest < longest <= 20:
            raise UsageError(
                f"The window band {shortest} to {longest} um is not a window. Give two rising wavelengths "
                "between 5 and 20 um, such as 8 12."
            )
        object.__setattr__(self, "window_band", (float(shortest), float(longest)))

    def record(self) -> dict[str, Any]:
        """What differs from the defaults: for the provenance, and to tell whether an output is up to date."""
        defaults = asdict(Settings())
        return {name: value for name, value in asdict(self).items() if value != defaults[name]}
