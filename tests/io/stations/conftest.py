import warnings

import pytest

from ceres_sfc.errors import CeresWarning


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", CeresWarning)
        yield
