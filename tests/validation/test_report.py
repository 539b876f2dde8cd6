import json
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from ceres_sfc.errors import CeresWarning, OutputError
from ceres_sfc.plot import plot_file
from ceres_sfc.plot.validation import plot_overpass, plot_residuals, plot_scatter
from ceres_sfc.validation.study import validate
from tests.helpers import raises_advising
from tests.validation.planting import at, station, swath

NAME, SCENE = '=SUM(A1) <b>"x", y</b>;+1', r"@$\frac$ <i>"


@pytest.fixture(scope="module")
def study():
    footprints = swath(at([0, 100, 200]), lw_down_model_c=[290, 305, 320], precipitable_water=[1, 2, 3])
    return validate(footprints, station(site=NAME), qc=False, sites={NAME: SCENE})


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    return study.write(tmp_path_factory.mktemp("study") / "new")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.texts, self.links, self.tags = [], [], set()
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_stands_alone_and_names_stay_text(folder):
    page = Page((folder / "report.html").read_text("utf-8"))
    assert NAME in page.texts and SCENE in page.texts
    assert "img" in page.tags and not {"script", "link", "i"} & page.tags
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)
    provenance = json.loads(next(text for text in page.texts if text.startswith("{")))
    assert (provenance["ceres_sfc_format"], provenance["criteria"]["radius"]) == ("validation", 10)


def test_the_tables_are_plain_and_no_cell_is_a_formula(folder):
    matchups, statistics = (pd.read_csv(folder / name) for name in ("matchups.csv", "statistics.csv"))
    assert matchups.site[0] == "'" + NAME.replace(";", ";'")
    assert list(matchups.time[:2]) == ["2019-03-21T12:00:00Z", "2019-03-21T13:40:00Z"]
    assert not statistics.group.str.match(r"[=+\-@]").any()
    assert statistics.bias[0] == 5
    assert {*matchups.ceres_sfc_format, *statistics.ceres_sfc_format} == {"validation 1"}


def test_nothing_is_written_if_one_file_is_in_the_way(study, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with raises_advising(OutputError, "--overwrite"):
        study.write(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_a_full_disk_leaves_the_old_files(study, tmp_path, monkeypatch):
    def full(*args, **kwargs):
        raise OSError(28, "No space left on device")

    (tmp_path / "matchups.csv").write_text("old")
    monkeypatch.setattr(type(tmp_path), "write_text", full)
    with pytest.raises(OutputError, match="Free some space"):
        study.write(tmp_path, overwrite=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"matchups.csv": "old"}


def test_the_panels_draw_on_the_axes_given(study):
    figure, (left, right) = plt.subplots(1, 2)
    assert plot_scatter(study.matchups, ax=left) is left and plot_residuals(study.matchups, ax=right) is right
    np.testing.assert_allclose(left.lines[-1].get_xydata(), [[300, 290], [300, 305], [300, 320]])
    np.testing.assert_allclose(right.lines[-1].get_xydata(), [[1, -10], [2, 5], [3, 20]])
    plt.close(figure)


def test_a_notebook_shows_names_as_text():
    with pytest.warns(CeresWarning, match="no row for"):
        study = validate(swath(at([0]), lw_down_model_c=290), station(site=NAME), qc=False, sites={"a": "b"})
    page = Page(study._repr_html_())
    assert any(NAME in text for text in page.texts) and "table" in page.tags and "x" not in page.texts


def test_an_overpass_shows_the_samples_and_the_scatter_both_spreads():
    ramp = station(lw_down=300 + 0.1 * (np.arange(-720, 720) + 0.5))
    study = validate(swath(at([0, 0]), [0, 0.01], lw_down_model_c=[300, 304]), ramp, qc=False, window=30)
    left, right = Figure().subplots(1, 2)
    minutes = np.arange(-59.5, 60)
    samples = plot_overpass(study, 0, ax=left).lines[0].get_xydata()
    np.testing.assert_allclose(samples, np.column_stack([minutes, 300 + 0.1 * minutes]), atol=1e-3)
    bars = plot_scatter(study.matchups, ax=right).collections
    lengths = [np.ptp(bar.get_segments()[0], axis=0).max() / 2 for bar in bars]
    assert lengths == pytest.approx([0.1 * np.arange(30).std(ddof=1), np.sqrt(8)])


def test_a_released_study_is_drawn(tmp_path):
    plot_file(Path(__file__).parents[1] / "released" / "0.1.0" / "matchups.csv", tmp_path / "old.png")
    assert plt.imread(tmp_path / "old.png").std() > 0


@pytest.mark.parametrize("name", ["comparison.csv", "unscored.csv"])
def test_the_released_columns_stay(folder, name):
    released = pd.read_csv(Path(__file__).parents[1] / "released" / "0.2.0" / name)
    assert set(released) <= set(pd.read_csv(folder / name))


def test_the_sample_study_is_full_and_plausible(sample_granule):
    folder = sample_granule.parent
    ground = [folder / "synthetic_network", folder / "synthetic_ship.nc"]
    study = validate(sample_granule, ground, sites=folder / "synthetic_sites.csv", radius=50, window=30)
    assert len(study.matchups) == 37 and study.matchups.scene.nunique() == 5
    ship = study.matchups.set_index("site").loc["SYNTHETIC SHIP"]
    assert ship.sw_down_model_b == pytest.approx(ship.sw_down_observed, rel=0.15)
