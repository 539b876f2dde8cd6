"""The two regressions of Zhou et al. (2007): one on clear skies and one on overcast."""

from dataclasses import asdict, dataclass, field

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.physics.zhou_cess import CLEAR_ABOVE, DRY_LIMIT_2001, PUBLISHED_2007
from ceres_sfc.validation.refit.samples import TERMS, Samples

OVERCAST_BELOW = 0.01
PUBLISHED = np.array(list(asdict(PUBLISHED_2007).values()))

_FEWEST_SAMPLES, _AMPLE_SAMPLES = 30, 200
_FEWEST_FOR_A_PATH = 10
#: Of ln(1 + PWV), between its 5th and 95th percentiles. The Earth's whole range is about 2.
_NARROWEST_VAPOUR_SPAN = 0.3
_HUMID = 4.0  # cm
_WORST_CONDITION = 1e6


@dataclass
class Regression:
    coefficients: NDArray = field(default_factory=PUBLISHED.copy)
    #: Only the terms that were fitted have one.
    standard_errors: dict[str, float] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def regress(samples: Samples) -> Regression:
    """What cannot be fitted keeps its published value, with a warning that says why."""
    result = Regression()
    for sky, letter, rows in (
        ("clear", "a", samples.clear_fraction > CLEAR_ABOVE),
        ("overcast", "b", samples.clear_fraction < OVERCAST_BELOW),
    ):
        result.counts[sky] = int(rows.sum())
        obstacle = _fit_sky(samples[rows], sky, [term for term in TERMS if term[0] == letter], result)
        if obstacle:
            result.warnings.append(f"The {sky} coefficients keep their published values: {obstacle}.")
    return result


def _fit_sky(samples: Samples, sky: str, terms: list[str], result: Regression) -> str | None:
    """Put this sky's terms into `result`, or return why they cannot be fitted."""
    count = samples.observed.size
    if count < _FEWEST_SAMPLES:
        return f"too few {sky} samples ({count}, where at least {_FEWEST_SAMPLES} are needed)"
    driest, wettest = np.percentile(samples.vapour, [5, 95])
    span = f"nine in ten have {driest:.2f} to {wettest:.2f} cm"
    if np.log1p(wettest) - np.log1p(driest) < _NARROWEST_VAPOUR_SPAN:
        return f"the {sky} samples' range of water vapour is too narrow ({span})"

    notes = []
    for term, phase in (("b4", "liquid"), ("b5", "ice")):
        path = samples.design[:, TERMS.index(term)] / np.maximum(samples.design[:, TERMS.index("b0")], 1e-9)
        if term in terms and (np.abs(path - np.median(path)) > 1e-6).sum() < _FEWEST_FOR_A_PATH:
            terms.remove(term)
            notes.append(
                f"{term} keeps its published value: too few overcast samples vary in {phase} water path."
            )
    free = np.isin(TERMS, terms)
    design = samples.design[:, free]
    target = samples.observed - samples.design[:, ~free] @ result.coefficients[~free]
    scale = np.linalg.norm(design, axis=0)
    if np.linalg.cond(design / scale) > _WORST_CONDITION:
        return f"the {sky} samples' inputs do not vary independently"
    inverse = np.linalg.pinv(design / scale) / scale[:, np.newaxis]
    result.coefficients[free] = fitted = inverse @ target
    variance = np.sum((target - design @ fitted) ** 2) / (count - len(terms))
    errors = np.sqrt(variance * np.sum(inverse**2, axis=1))
    result.standard_errors |= dict(zip(terms, errors.tolist(), strict=True))

    if count < _AMPLE_SAMPLES:
        notes.append(f"There are only {count} {sky} samples; the paper had about 6,000.")
    if driest > DRY_LIMIT_2001 or wettest < _HUMID:
        notes.append(
            f"The {sky} samples cover a narrow range of water vapour ({span}). Use the fit only there: "
            "the 2001 fit failed outside its range."
        )
    result.warnings += notes
    return None
