"""What the toolkit knows about one canonical variable."""

from dataclasses import dataclass

from ceres_sfc.units import Conversion, conversion


@dataclass(frozen=True)
class Variable:
    """A canonical name with its unit, CF attributes and valid range, and the ways to find it in a file."""

    name: str
    units: str
    long_name: str
    valid_range: tuple[float, float]
    standard_name: str | None = None
    #: Other standard names, old aliases among them, that mean this variable in an input.
    aliases: tuple[str, ...] = ()
    #: Names that count as the canonical one, in lower case.
    synonyms: tuple[str, ...] = ()
    #: Names that well-known products use, in lower case. Tried after standard names.
    known_names: tuple[str, ...] = ()
    #: Units that files really hold while claiming another.
    confusable_units: tuple[str, ...] = ()
    #: Noise this far outside the valid range is moved onto its edge and not rejected.
    slack: float = 0.0
    water_column: bool = False
    temperature_difference: bool = False
    window_flux: bool = False

    @property
    def attrs(self) -> dict[str, str]:
        """The CF attributes of this variable."""
        attrs = {"long_name": self.long_name, "units": self.units}
        if self.standard_name:
            attrs["standard_name"] = self.standard_name
        if self.units == "K":
            scale = "difference" if self.temperature_difference else "on_scale"
            attrs["units_metadata"] = f"temperature: {scale}"
        return attrs

    @property
    def accepted_range(self) -> tuple[float, float]:
        return self.valid_range[0] - self.slack, self.valid_range[1] + self.slack

    def conversion_from(self, units: str) -> Conversion:
        return conversion(
            units,
            self.units,
            water=self.water_column,
            difference=self.temperature_difference,
            window=self.window_flux,
        )
