"""A fitted set of coefficients, as text and as the TOML file that `--coefficients` takes."""

from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from ceres_sfc._version import __version__
from ceres_sfc.io.atomic import atomic_output
from ceres_sfc.io.provenance import InputFile, utc_now
from ceres_sfc.physics.zhou_cess import PUBLISHED_2007, ZhouCess2007Coefficients
from ceres_sfc.runner.settings import FORMAT, FORMAT_VERSION


@dataclass(frozen=True)
class Fit:
    """What `fit_coefficients` returns. Print it for a summary; `write` saves it as TOML."""

    #: For `ceres_sfc.compute(ds, coefficients=...)`.
    coefficients: ZhouCess2007Coefficients
    #: A term without one was not fitted, and has its published value.
    standard_errors: dict[str, float]
    #: Usable rows: "clear", "overcast" and "all".
    samples: dict[str, int]
    #: `by`, `groups`, `n`, and the `bias` and `rmse` of the `fitted` and `published` sets; empty if none.
    held_out: dict[str, Any]
    warnings: list[str]
    source: InputFile | None = None

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        path = Path(path).expanduser()
        provenance = {"software": f"ceres_sfc {__version__}", "time": utc_now()}
        if self.source:
            provenance |= {"matchups": self.source.name, "sha256": self.source.sha256 or ""}
        document = {
            "ceres_sfc_format": FORMAT,
            "ceres_sfc_format_version": FORMAT_VERSION,
            "warnings": self.warnings,
            "coefficients": asdict(self.coefficients),
            "standard_errors": self.standard_errors,
            "samples": self.samples,
            "held_out": self.held_out,
            "provenance": provenance,
        }
        inputs = [Path(self.source.path)] if self.source and self.source.path else []
        with atomic_output(path, overwrite=overwrite, inputs=inputs) as partial:
            partial.write_text(tomli_w.dumps(document), encoding="utf-8")
        return path

    def __str__(self) -> str:
        lines = [
            "{clear:,} clear and {overcast:,} overcast of {all:,} usable matchups".format(**self.samples),
            f"  {'':4}{'fitted':>10}{'std. error':>12}{'published':>11}",
        ]
        for term, value in asdict(self.coefficients).items():
            error = f"{self.standard_errors[term]:.3f}" if term in self.standard_errors else "not fitted"
            lines.append(f"  {term:4}{value:10.3f}{error:>12}{getattr(PUBLISHED_2007, term):11.3f}")
        if self.held_out:
            lines.append(
                "Held out by {by} ({groups} groups, {n:,} matchups of every sky), W m-2".format(
                    **self.held_out
                )
            )
            lines += [
                "  {:10} bias {bias:+.2f}, RMSE {rmse:.2f}".format(name, **self.held_out[name])
                for name in ("fitted", "published")
            ]
        return "\n".join(lines)
