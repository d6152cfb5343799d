"""Gene dropping against what Mendel's laws and Haldane's function say. Every draw is seeded."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from sibkit.numeric.shapes import Shape, named_shape, sibship
from sibkit.numeric.simulation.design import Design, Marker, Selection, Trait
from sibkit.numeric.simulation.distributions import standard_errors
from sibkit.numeric.simulation.genes import (
    drop_marker,
    drop_trait_locus,
    meioses_along,
    random_alleles,
    random_bits,
)
from sibkit.numeric.simulation.sample import draw

N = 100_000


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def has_mean(values, expected):
    values = np.asarray(values, float)
    return abs(values.mean() - expected) <= 4 * values.std() / values.size**0.5 + 1e-12


def traits_of(shape, trait, rng, count=N, **options):
    return draw(Design(((shape, count),), trait, **options), 1, rng).groups[0].trait[0]


@pytest.mark.parametrize("chance", [0, 0.002, 0.09, 0.3, 0.5, 0.95])
def test_random_bits(chance, rng):
    bits = random_bits((7, N + 1), chance, rng)
    assert has_mean(bits, chance) and has_mean(bits[:, 1:] & bits[:, :-1], chance**2)


def test_alleles_have_their_frequencies_and_padding_is_never_drawn(rng):
    frequencies = np.array([[0.1, 0.6, 0.3], [0.7, 0.3, 0.0]])
    alleles = random_alleles(frequencies, (N, 2), rng)
    for (marker, allele), frequency in np.ndenumerate(frequencies):
        assert has_mean(alleles[:, marker] == allele, frequency)


def test_crossovers_follow_haldane_with_no_interference(rng):
    meioses = meioses_along(np.array([np.inf, 10, 0, 30, np.nan, 5]), N // 2, rng).reshape(N, -1)
    place = np.array([0, 10, 10, 40, 1e9, 1e9 + 5])
    assert has_mean(meioses[:, 0], 0.5)
    for i, j in combinations(range(6), 2):
        theta = (1 - np.exp((place[i] - place[j]) / 50)) / 2
        assert has_mean(meioses[:, i] != meioses[:, j], theta)


def test_sharing_in_the_cousin_pedigree(rng):
    design = Design(((named_shape("cousins"), N),), Trait(), Marker("perfect"))
    group = draw(design, 1, rng).groups[0]
    pairs = list(combinations(range(10), 2))
    # Spouses, parent and child, sibs, grandparent, aunt, cousins: E(pi) and P(one allele IBD).
    expected = {(0, 1): (0, 0), (0, 4): (1 / 2, 1), (4, 5): (1 / 2, 1 / 2), (6, 7): (1 / 2, 1 / 2)}
    expected |= {(0, 6): (1 / 4, 1 / 2), (5, 6): (1 / 4, 1 / 2), (6, 8): (1 / 8, 1 / 4)}
    for pair, (pi, f1) in expected.items():
        assert has_mean(group.pihat[..., pairs.index(pair)], pi)
        assert has_mean(group.f1[..., pairs.index(pair)], f1)


def test_linkage_and_disequilibrium(rng):
    shape, marker = sibship(2), Marker(frequencies=(0.4, 0.45, 0.15), theta=0.2, disequilibrium=0.1)
    locus = drop_trait_locus(shape, 0.3, N, rng)
    linked = drop_marker(shape, locus, 0.3, marker, rng)
    together = (locus.alleles == 1) & (linked.alleles == 0)
    assert has_mean(together[:2], 0.3 * 0.4 + 0.1)
    assert has_mean(together[2], 0.3 * 0.4 + 0.1 * (1 - 0.2))
    assert has_mean(linked.alleles[:2] == 2, 0.15)


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("normal", stats.norm()),
        ("exponential", stats.expon()),
        ("chi-square", stats.chi2(1)),
        ("chi-square:4", stats.chi2(4)),
        ("beta", stats.beta(3, 0.5)),
        ("beta:2:5", stats.beta(2, 5)),
    ],
)
def test_errors_are_the_standardised_distribution(name, reference, rng):
    errors = standard_errors(name, (N,), rng)
    assert stats.kstest(errors * reference.std() + reference.mean(), reference.cdf).pvalue > 1e-3


def test_covariances_of_relatives(rng):
    p, a, d, polygenic, shared, residual = 0.3, 1.0, 1.5, 0.6, 0.4, 0.5
    trait = Trait(p, a, d, polygenic, shared, residual, "exponential")
    additive = 2 * p * (1 - p) * (a + d * (1 - 2 * p)) ** 2 + polygenic
    dominance = (2 * p * (1 - p) * d) ** 2
    variance, sibs = additive + dominance + shared + residual, additive / 2 + dominance / 4 + shared
    assert (trait.variance, trait.sib_correlation) == pytest.approx((variance, sibs / variance))
    x = traits_of(named_shape("cousins"), trait, rng)
    assert has_mean(x[:, 0], 0) and has_mean(x[:, 9], 0)
    expected = {(0, 0): variance, (9, 9): variance, (6, 7): sibs, (4, 5): sibs, (0, 1): 0}
    expected |= {(0, 4): additive / 2, (5, 6): additive / 4, (6, 8): additive / 8}
    for (i, j), covariance in expected.items():
        assert has_mean(x[:, i] * x[:, j], covariance)


def test_identical_twins_share_all_genes(rng):
    shape = Shape((-1, -1, 0, 0, 0), (-1, -1, 1, 1, 1), (True,) * 5, (-1, -1, 2, -1, 2))
    x = traits_of(shape, Trait(a=1, polygenic=1, residual=0), rng, 100)
    assert x[:, 2] == pytest.approx(x[:, 4]) and (x[:, 2] != x[:, 3]).all()


def test_multivariate_t_and_winsorising(rng):
    x = traits_of(sibship(3), Trait(t_df=12), rng)
    # One divisor for the family makes the mean square F, which separate t variables are not.
    assert stats.kstest((x**2).mean(axis=1), stats.f(3, 12).cdf).pvalue > 1e-3
    x = traits_of(sibship(3), Trait(t_df=12, winsorise=3), rng)
    assert abs(x).max() == pytest.approx(3 * 1.2**0.5)
    assert has_mean(x[:, 0] == x.max(), stats.t(12).sf(3 * 1.2**0.5))


def test_selection_keeps_the_families_beyond_a_threshold(rng):
    def kept(scheme):
        return traits_of(sibship(2), Trait(), rng, 20_000, selection=Selection(scheme))

    # Independent normal sibs: both above t with chance 0.1, or one on each side with chance 0.1.
    assert kept("affected").min() == pytest.approx(stats.norm.isf(0.1**0.5), abs=0.015)
    x = np.sort(kept("discordant"))
    for edge in (x[:, 1].min(), -x[:, 0].max()):
        assert edge == pytest.approx(stats.norm.isf(0.05**0.5), abs=0.015)
    # With no correlation, Sham's index is (x1 x2)^2 / 8.
    products = abs(rng.normal(size=10**6) * rng.normal(size=10**6))
    least = abs(kept("informative").prod(axis=1)).min()
    assert least == pytest.approx(np.quantile(products, 0.9), abs=0.03)


@pytest.mark.parametrize("kind", ["codominant", "dominant"])
def test_only_families_that_vary_at_the_marker(kind, rng):
    families = ((sibship(3), 33), (sibship(4), 34), (sibship(5), 33))
    design = Design(families, Trait.of(0.5), Marker(kind, (0.9, 0.1)), variable_marker=True)
    data = draw(design, 20, rng).sib_data(frozenset({"distance"}))
    assert data.trait.shape == (20, 400)
    for group in data.sibships.by_size:
        assert (data.distance[:, group.pairs].max(axis=1) > 0).all()
