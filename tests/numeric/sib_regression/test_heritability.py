"""Heritability from realised sharing: against its definitions, and over simulated replicates."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from sibkit.numeric import DataError, heritability, heritability_precision
from sibkit.numeric.sib_regression.estimators import SibshipArrays, by_likelihood, by_regression
from sibkit.numeric.simulation import (
    StudyDesign,
    Trait,
    even_map,
    sibship,
    simulate_study,
    true_ibd,
)


def test_the_fits_are_those_of_their_definitions():
    rng = np.random.default_rng(1)
    sharing = rng.uniform(0.1, 0.5, (80, 3, 3))
    sharing = np.where(np.eye(3), 1, sharing + sharing.swapaxes(1, 2))
    design = np.dstack([np.ones((80, 3)), rng.normal(size=(80, 3))])
    trait = rng.normal(size=(80, 3)) + rng.normal(size=(80, 1)) / 2
    group = SibshipArrays(trait, design, sharing)

    def deviance(x):
        v = x[0] * sharing + x[1] + x[2] * np.eye(3)
        r = (trait - design @ x[3:])[..., None]
        return np.linalg.slogdet(v)[1].sum() + (r * np.linalg.solve(v, r)).sum()

    best = minimize(deviance, [0, 0.2, 1, 0, 0], method="SLSQP", tol=1e-12).x[:3]
    found = by_likelihood([group])
    assert (found.h2, found.c2) == pytest.approx(best[:2] / best.sum(), abs=1e-4)
    i, j = np.triu_indices(3, 1)
    slope = np.polyfit(sharing[:, i, j].ravel(), ((trait[:, i] - trait[:, j]) ** 2).ravel(), 1)[0]
    assert by_regression([group]).h2 == pytest.approx(-slope / 2 / np.mean(trait**2))


def test_h2_is_unbiased_and_covered_and_as_precise_as_planned():
    trait = Trait(polygenic=0.6, shared=0.1, residual=0.3)
    design = StudyDesign(
        ((sibship(4), 150),), trait, even_map(41, 100, 2), traits=100, realised=True
    )
    rows = []
    for seed in (1, 2, 3):
        rows += heritability(replace(simulate_study(design, seed), ibd=true_ibd(design, seed))).rows
    for plan in heritability_precision(n=150, sibs=4, sib_correlation=0.4, lengths=[100, 100]):
        h2, se = np.array([(r["h2"], r["h2_se"]) for r in rows if r["method"] == plan["method"]]).T
        assert abs(h2.mean() - 0.6) < 3 * h2.std() / len(h2) ** 0.5
        assert 0.91 < np.mean(abs(h2 - 0.6) < 1.96 * se) < 0.99
        assert h2.std() == pytest.approx(plan["se"], rel=0.15)


def test_power_plans_for_a_standard_error(sibkit):
    ml, he = heritability_precision(se=0.1, h2=0.8, lengths=[100])
    variance = (3 + np.exp(-4)) / 64
    assert ml["pairs"] == np.ceil(0.84**2 / 1.16 / variance / 0.01)
    assert he["pairs"] == np.ceil(2 * 0.6**2 / variance / 0.01)
    assert str(ml["pairs"]) in sibkit("power", "--se", 0.1, "--h2", 0.8, "--lengths", 100).out
    assert sibkit("power", "--se", 0.1, "--h2", 0.8, "--theta", 0.1).status == 2
    with pytest.raises(DataError, match="standard error is 0"):
        heritability_precision(se=0, h2=0.5)
