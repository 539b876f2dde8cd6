import json
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from ceres_sfc.errors import OutputError
from ceres_sfc.plot.validation import plot_residuals, plot_scatter
from ceres_sfc.validation.study import validate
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
    with pytest.raises(OutputError, match="--overwrite"):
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
