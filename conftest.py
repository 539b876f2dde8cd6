"""The examples in the docstrings and the manual run as tests."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent


def pytest_ignore_collect(collection_path: Path) -> bool | None:
    """Looking for doctests imports a module, so pass over those that have none."""
    is_module = collection_path.suffix == ".py" and not collection_path.name.startswith("test_")
    return True if is_module and b">>>" not in collection_path.read_bytes() else None


@pytest.fixture(autouse=True)
def example_folder(request: pytest.FixtureRequest) -> None:
    """An example runs in a temporary folder that has `sample_data`, as the root of a clone does."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    import matplotlib.pyplot as plt
    import numpy as np
    import xarray as xr

    import ceres_sfc

    request.getfixturevalue("doctest_namespace").update(ceres_sfc=ceres_sfc, np=np, xr=xr)
    folder = request.getfixturevalue("tmp_path")
    (folder / "sample_data").symlink_to(ROOT / "sample_data")
    request.getfixturevalue("monkeypatch").chdir(folder)
    request.addfinalizer(lambda: plt.close("all"))
