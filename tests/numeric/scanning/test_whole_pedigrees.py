"""Scans of inbred and large pedigrees, and with covariates."""

import pytest
from numpy.testing import assert_allclose

from sibkit.formats import read_study
from sibkit.numeric.scanning.scan import scan
from sibkit.numeric.scanning.settings import Settings


@pytest.fixture
def stored(root):
    return lambda name: read_study(root / "tests" / "data" / "pedigrees" / f"{name}.ped")


def test_covariates_are_fitted_jointly_as_by_merlin(stored):
    result = scan(stored("covariate"), Settings("vc", covariates=["age"], singlepoint=True))
    assert_allclose(result.lod[0, 0], [0, 0.024, 1.116, 0, 0, 0.036, 0.085], atol=0.005)
