"""One page that needs no other file and no network."""

import base64
import io
import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
import matplotlib.style
import numpy as np
import pandas as pd

from ceres_sfc.validation.figures import variable_figure
from ceres_sfc.validation.quantities import quantity_of, title_of
from ceres_sfc.validation.statistics import RESAMPLES

_LONGEST_SHARED = 12
_GROUP_TITLES = {
    "all": "All matchups",
    "cloud_phase": "Cloud",
    "day_night": "Day and night",
}


def render(matchups: pd.DataFrame, statistics: pd.DataFrame, provenance: Mapping[str, Any]) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = _number
    template = environment.from_string(files(__package__).joinpath("report.html.jinja").read_text("utf-8"))
    names = list(statistics["variable"].unique())
    downward = [name for name in names if str(quantity_of(name)).endswith(("_down", "_down_normalized"))]
    variables = [
        {
            "name": name,
            "title": title_of(str(name)),
            "groups": (groups := _groups(rows)),
            "tables": _tables(groups),
            "picture": _picture(matchups, str(name)) if name in (downward or names) else None,
        }
        for name, rows in statistics.groupby("variable", sort=False)
    ]
    times = matchups["time"].dropna()
    days = [f"{time:%Y-%m-%d}" for time in (times.min(), times.max())] if len(times) else []
    return template.render(
        variables=variables,
        matchups=len(matchups),
        sites=matchups["site"].nunique(),
        period=" to ".join(dict.fromkeys(days)),
        accepted=int(matchups["accepted"].sum()) if "screening" in matchups else None,
        resamples=RESAMPLES,
        provenance=provenance,
        provenance_text=json.dumps(provenance, indent=1, ensure_ascii=False),
    )


def _groups(rows: pd.DataFrame) -> dict[str, list[Any]]:
    groups: dict[str, list[Any]] = {}
    for row in rows.itertuples():
        by = str(row.group_by)
        groups.setdefault(_GROUP_TITLES.get(by, by.replace("_", " ").capitalize()), []).append(row)
    return groups


def _tables(groups: dict[str, list[Any]]) -> dict[str, list[str]]:
    """The kinds of group in each table. A long list of sites or months is folded away on its own."""
    long = [kind for kind, rows in groups.items() if len(rows) > _LONGEST_SHARED]
    own = {f"Scores by {kind.lower()}": [kind] for kind in long}
    return {"Scores by group": [kind for kind in groups if kind not in long]} | own


def _picture(matchups: pd.DataFrame, variable: str) -> str:
    picture = io.BytesIO()
    with matplotlib.style.context("default"):
        variable_figure(matchups, variable).savefig(
            picture, format="png", dpi=110, metadata={"Software": None}
        )
    return base64.b64encode(picture.getvalue()).decode()


def _number(value: float, decimals: int = 1, sign: str = "") -> str:
    return f"{value:{sign}z.{decimals}f}".replace("-", "−") if np.isfinite(value) else "–"
