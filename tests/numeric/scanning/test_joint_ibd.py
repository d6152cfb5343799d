"""`wang-huang:lr` against equations 1 and 2, summed over every inheritance vector."""

from dataclasses import replace
from itertools import combinations, product

import ibd_reference as reference
import numpy as np
import pytest
from ibd_reference import SHAPES, sibship, simulate
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, stats

from sibkit.numeric import DataError, Settings, ibd_table, scan
from sibkit.numeric.linkage.joint_sharing import chances_from_pairs
from sibkit.numeric.linkage.wang_huang_lr import wang_huang_lr
from sibkit.numeric.scanning import joint_ibd
from sibkit.numeric.simulation import Analysis, Design, Marker, Trait, named_shape
from sibkit.numeric.simulation.sample import draw


def log_likelihood(families, rho0, delta, f):
    """`families` are (standardised values, alleles shared (vectors, pairs), chance of each)."""
    total = 0
    for y, shared, chance in families:
        sigma = np.tile(np.eye(len(y)), (len(shared), 1, 1))
        for pair, (k, m) in enumerate(combinations(range(len(y)), 2)):
            sigma[:, k, m] = sigma[:, m, k] = rho0 + delta * np.array([0, f, 1])[shared[:, pair]]
        density = np.exp(-np.linalg.inv(sigma) @ y @ y / 2) / np.sqrt(np.linalg.det(sigma))
        total += np.log(chance @ density)
    return total


def slow_fit(families, f=0.5):
    """The likelihood ratio and delta, from a grid and a polish of its best point."""

    def highest(shares):
        def loss(x):
            return -log_likelihood(families, x[0] * (1 - x[1]), x[0] * x[1], f)

        start = min(product([0.05, 0.3, 0.55, 0.8, 0.93, 0.99], shares), key=loss)
        return optimize.minimize(loss, start, bounds=[(0, 0.99), (0, max(shares))], tol=1e-13)

    null, linked = highest([0]), highest([0, 0.3, 0.6, 1])
    return 2 * (null.fun - linked.fun), linked.x.prod()


def linked_study(shapes, seed):
    """The trait follows the genotypes of the second marker."""
    study = simulate(shapes, [0, 10, 15], [2, 3, 2], seed, missing=0.15)
    study.traits.values[:, 0] += study.genotypes.codes[:, 1]
    return study


@pytest.mark.parametrize(
    ("variant", "f", "options"),
    [("", 0.5, {"grid": 15}), (":f=0.2:rank", 0.2, {"singlepoint": True})],
)
def test_it_is_the_papers_likelihood_ratio(variant, f, options):
    shapes = [sibship(n) for n in (1, 2, 3, 2, 3, 3, 2, 4, 2, 3)]
    study = linked_study(shapes, 4)
    result = scan(study, Settings([f"wang-huang:lr{variant}"], **options))
    y = np.where(study.people.father >= 0, study.traits.values[:, 0], np.nan)
    if "rank" in variant:
        y = stats.norm.ppf(stats.rankdata(y, nan_policy="omit") / (np.isfinite(y).sum() + 1))
    else:
        y = (y - np.nanmean(y)) / np.nanstd(y, ddof=1)
    positions = result.loci.position if "grid" in options else None
    by_locus = []
    for k, own in enumerate(np.split(y, study.people.family_start[1:-1])):
        if len(sibs := np.flatnonzero(~np.isnan(own))) > 1:
            shared = (2 * reference.sharing(shapes[k], combinations(sibs, 2))).astype(int)
            posteriors = reference.posteriors(shapes[k], study, k, positions)
            by_locus.append([(own[sibs], shared, chance) for chance in posteriors])
    expected = np.array([slow_fit(families, f) for families in zip(*by_locus, strict=True)])
    assert expected[:, 0].max() > 0.5
    assert_allclose(result.statistic[0, 0], expected[:, 0], atol=1e-6)
    assert_allclose(result.estimate[0, 0], expected[:, 1], atol=1e-3)
    assert_allclose(result.p[0, 0], stats.chi2.sf(result.statistic[0, 0], 1) / 2)
    assert (result.n == len(by_locus)).all()


def test_the_standard_error_is_from_the_curvature():
    rng = np.random.default_rng(1)
    shared = rng.binomial(2, 0.5, 60)
    rho, (a, b) = 0.3 + shared / 5, rng.normal(size=(2, 60))
    y = stats.zscore(np.column_stack([a, rho * a + np.sqrt(1 - rho**2) * b]), None, 1)
    chances = 0.85 * np.eye(3)[shared] + 0.05
    result = wang_huang_lr(y.ravel(), [chances])
    families = [(own, np.arange(3)[:, None], p) for own, p in zip(y, chances, strict=True)]
    top, steps = np.array([result.extras["rho0"], result.estimate]), 1e-4 * np.eye(2)
    information = np.zeros((2, 2))
    for i, j, s, t in product((0, 1), (0, 1), (1, -1), (1, -1)):
        point = top + s * steps[i] + t * steps[j]
        information[i, j] -= s * t * log_likelihood(families, *point, 0.5) / 4e-8
    assert result.se == approx(np.linalg.inv(information)[1, 1] ** 0.5, rel=1e-4)


def test_windows_and_a_table_of_sib_pairs_change_nothing(monkeypatch):
    study, asked = linked_study([SHAPES["pair"]] * 30, 1), Settings(["wang-huang:lr", "he"])
    whole = scan(study, asked)
    monkeypatch.setattr(joint_ibd, "WINDOW", 130)
    for same in (study, replace(study, ibd=ibd_table(study).pairs)):
        other = scan(same, asked)
        assert_allclose(other.lod[0, 0], whole.lod[0, 0], atol=1e-9)
        assert_allclose(other.info[0, 0], whole.info[0, 0])


def test_a_large_sibship_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr(joint_ibd, "MOST_SIBS", 3)
    study = simulate([sibship(5), SHAPES["twins"]] * 3, [0], [3], 1, missing=0)
    result = scan(study, Settings(["wang-huang:lr"]))
    assert result.n.item() == 9
    assert any("more than 3 (3) are cut" in note for note in result.notes)


def test_what_it_cannot_do_is_named():
    trios = linked_study([sibship(3)] * 5, 1)
    with pytest.raises(DataError, match="needs the joint IBD"):
        scan(replace(trios, ibd=ibd_table(trios).pairs), Settings(["wang-huang:lr"]))
    for variant, message in (("f=0.7", "between 0 and 0.5"), ("rho0=0.2", "takes no rho0")):
        with pytest.raises(DataError, match=message):
            Settings([f"wang-huang:lr:{variant}"]).parsed_tests()
    trios.genotypes.codes[:] = 0
    for study, why in ((trios, "no information"), (linked_study([sibship(1)] * 3, 1), "two sibs")):
        result = scan(study, Settings(["wang-huang:lr"]))
        assert np.isnan(result.p).all()
        assert any(why in note for note in result.notes)


@pytest.mark.parametrize("marker", [Marker("perfect"), Marker(frequencies=(0.2, 0.3, 0.5))])
def test_simulated_states_have_the_pairs_sharing_as_their_margins(marker):
    families = ((named_shape("cousins"), 4), (named_shape("3"), 5), (named_shape("2"), 3))
    sample = draw(Design(families, Trait.of(0.5), marker), 3, np.random.default_rng(1))
    data = sample.sib_data(frozenset({"pihat", "f1", "states"}))
    for group, chances in zip(data.sibships.by_size, data.states, strict=True):
        shared = joint_ibd.joint_states(len(group.sibs))
        assert_allclose(chances @ shared / 2, data.pihat[:, group.pairs.T], atol=1e-12)
    if marker.kind == "perfect":
        pairwise = np.eye(3)[(2 * data.pihat).astype(int)]
        for found, chances in zip(
            chances_from_pairs(data.sibships, pairwise), data.states, strict=True
        ):
            assert_allclose(found, chances)
    assert np.isfinite(Analysis("wang-huang:lr")(sample).p).all()
