import pytest

from ceres_sfc import open_station, radflux


@pytest.fixture(scope="package")
def bondville(real_data):
    return open_station(real_data / "radflux" / "bondville")


@pytest.fixture(scope="package")
def analysed(bondville):
    return radflux(bondville, qc=False)
