"""A test is known by each of its names, wherever a test is named."""

import pytest

from sibkit.numeric import Settings, power_table, sample_size
from sibkit.numeric.simulation import simulated_power


@pytest.mark.parametrize("name", ["he", "pair", "all-pairs"])
def test_haseman_elston_has_three_names(name):
    assert sample_size(name, h2=0.5) == pytest.approx(sample_size("pair", h2=0.5), rel=1e-12)
    assert Settings(tests=[name, f"{name}:t"]).parsed_tests() == Settings("he,he:t").parsed_tests()
    [row] = simulated_power(name, h2=0.5, replicates=2).rows
    assert (row["test"], row["n"]) == (name, 841)


def test_he_takes_sibships_of_any_size_beside_other_tests():
    he, all_pairs, _ = power_table(["he", "all-pairs", "sham"], h2=0.5, sibs=4).rows
    assert he == all_pairs | {"test": "he"}
