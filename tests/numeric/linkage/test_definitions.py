"""Every statistic against its definition."""

import math
from itertools import permutations

import linkage_definitions as slow
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from sibkit.numeric.linkage.penrose import penrose
from sibkit.numeric.linkage.registry import parse_test
from sibkit.numeric.linkage.within_sibships import cockerham_weir

SIZES = [1, 2, 3, 4, 3, 5, 2, 3, 6, 4] * 5


@pytest.fixture(params=[(2, 0.0, 8), (2, 0.15, 1), (4, 0.1, 8)], ids=["clean", "ties", "alleles"])
def sample(request):
    alleles, missing, decimals = request.param
    return slow.families(5, SIZES, alleles, missing, decimals)


def run(test, sample):
    result = parse_test(test).run(slow.flat(sample))
    assert result.reason == ""
    return result


def test_he_is_least_squares_on_all_pairs(sample):
    fit = stats.linregress(slow.sharing(sample), slow.differences(sample) ** 2, "less")
    result, student = run("he", sample), run("he:t", sample)
    assert result.n == len(slow.sharing(sample))
    assert (result.estimate, result.se) == approx((fit.slope, fit.stderr))
    assert result.extras["intercept"] == approx(fit.intercept)
    assert result.p == approx(stats.norm.cdf(fit.slope / fit.stderr), rel=1e-6, abs=0)
    assert result.lod == approx((fit.slope / fit.stderr) ** 2 / (2 * math.log(10)))
    assert student.p == approx(fit.pvalue, rel=1e-6, abs=0)
    assert student.lod == approx(stats.norm.ppf(fit.pvalue) ** 2 / (2 * math.log(10)))


def test_spearman(sample):
    rho = stats.spearmanr(slow.sharing(sample), slow.differences(sample).round(9)).statistic
    result = run("spearman", sample)
    assert result.estimate == approx(rho)
    assert result.p == approx(stats.norm.cdf(rho * math.sqrt(result.n - 1)), rel=1e-6, abs=0)


def test_kendall(sample):
    y = slow.differences(sample).round(9)
    tau = stats.kendalltau(slow.sharing(sample), y, method="asymptotic", alternative="less")
    result = run("kendall", sample)
    assert (result.estimate, result.p) == approx((tau.statistic, tau.pvalue), rel=1e-6, abs=0)


def test_penrose(sample):
    g, h = slow.over_pairs(sample, slow.marker_distance), slow.differences(sample) ** 2
    n = len(g)
    original = run("penrose:original", sample)
    assert original.estimate == approx(n * (g @ h) / (g.sum() * h.sum()) - 1)
    v = n**2 * (g @ g) * (h @ h) / (g.sum() * h.sum()) ** 2 - 1
    assert original.se**2 == approx(v / (n - 1))
    assert run("penrose", sample).se < original.se


def test_penrose_se_is_that_of_the_permutation_distribution():
    trait = [0, 1, 0, 3, 2, 2.5, 1, -1, 4, 4.2, 0, 0.7]
    result = penrose(trait, list(permutations([0, 1, 1, 4, 0, 4])))
    assert result.estimate.mean() == approx(0)
    assert result.se == approx(np.full(720, result.estimate.std()))


@pytest.mark.parametrize("row", range(1, 17))
def test_trio(sample, row):
    result = run(f"trio:{row}" + (":rho0=0.3" if row in (12, 13, 14) else ""), sample)
    assert (result.n, result.estimate, result.se) == approx(slow.trio(sample, row, 0.3))
    assert result.notes[0].startswith(f"{len(SIZES) - result.n} of {len(SIZES)} sibships are left")


@pytest.mark.parametrize("statistic", ["t3u", "t6u", "t3w", "t6w"])
@pytest.mark.parametrize("moments", ["normal", "estimated"])
def test_cockerham_weir(sample, statistic, moments):
    result = run(f"cockerham-weir:{statistic}:{moments}", sample[:30])
    expected = slow.cockerham_weir(sample[:30], statistic, moments == "normal")
    assert (result.n, result.statistic) == approx(expected)
    assert result.p == approx(stats.norm.sf(expected[1]))


def test_cockerham_weir_estimates_moments_from_trios_alone():
    trios = slow.families(2, [3] * 30)
    assert run("cockerham-weir", trios).statistic == approx(
        slow.cockerham_weir(trios, "t6w", normal=False)[1]
    )


def test_cockerham_weir_is_a_standard_deviate_without_linkage():
    data = slow.flat(slow.families(3, [3, 4, 5] * 40, alleles=3, missing=0))
    traits = np.random.default_rng(1).exponential(size=(2000, len(data.trait)))
    z = cockerham_weir(traits, data.distance, data.sibships).statistic
    assert (z.mean(), z.std()) == approx((0, 1), abs=4 / math.sqrt(len(z)))


def test_smith(sample):
    assert run("smith", sample).statistic == approx(slow.smith(sample))


@pytest.mark.parametrize(
    ("variant", "options"),
    [
        ("", {}),
        (":rank", {"rank": True}),
        (":f=0.2", {"f": 0.2}),
        (":f=1:rank:rho0=0.3", {"f": 1, "rank": True, "rho0": 0.3}),
    ],
)
def test_wang_huang(sample, variant, options):
    score, variance = slow.wang_huang(sample, **options)
    result = run("wang-huang" + variant, sample)
    assert (result.estimate, result.se) == approx((score / variance, variance**-0.5))
    assert result.extras["S_n"] == approx(max(score, 0) ** 2 / variance)


@pytest.mark.parametrize("given", [False, True])
def test_he_com(sample, given):
    scaled, rho = (sample, 0.3) if given else slow.standardised(sample)
    mean, variance = (1, 4) if given else (0, 1)
    sums = slow.over_pairs(scaled, lambda f, i, j: f.trait[i] + f.trait[j] - 2 * mean)
    y = ((sums / (1 + rho)) ** 2 - (slow.differences(scaled) / (1 - rho)) ** 2) / variance
    fit = stats.linregress(slow.sharing(sample), y)
    result = run("he-com:rho0=0.3:mean=1:variance=4" if given else "he-com", sample)
    assert (result.estimate, result.se) == approx((fit.slope, fit.stderr))
    assert result.extras["rho0"] == approx(rho)


def test_on_pairs_the_score_test_is_the_combined_regression():
    pairs = slow.families(4, [2] * 200, missing=0)
    t, n = run("he-com", pairs).statistic, 200
    correlation = t / math.sqrt(n - 2 + t**2)
    assert run("wang-huang", pairs).statistic == approx(correlation * (n - 1) / math.sqrt(n))


@pytest.fixture(scope="module")
def major_gene():
    """Pairs whose trait locus is some way from the marker: a fifth of the IBD is mismatched."""
    linked = slow.families(7, [2] * 500, missing=0.02, effect=2.5)
    others = slow.families(8, [2] * 100, missing=0)
    mixed = zip(linked, others, strict=False)
    return [slow.Family(a.trait, b.alleles, b.pihat, b.f1) for a, b in mixed] + linked[100:]


def test_he_ml_maximises_the_likelihood(major_gene):
    result = run("he-ml", major_gene)
    point = [float(result.extras[name]) for name in ("theta", "p_allele", "a", "d", "sigma_e2")]
    height = slow.log_likelihood(major_gene, *point)
    assert result.extras["log_likelihood"] == approx(height, abs=1e-6)
    for step in np.vstack([np.eye(5), -np.eye(5)]) * 1e-3:
        assert slow.log_likelihood(major_gene, *(point + step)) < height
    truth = [(1 - math.sqrt(0.8)) / 2, 0.5, 2.5, 0, 0.5]
    assert 0 < 2 * (height - slow.log_likelihood(major_gene, *truth)) < stats.chi2.isf(0.001, 5)
    assert 0 < result.estimate == point[0] < 0.2


def test_he_ml_statistic_and_se(major_gene):
    sample = major_gene[:240]
    result = run("he-ml:additive", sample)
    start = [float(result.extras[name]) for name in ("p_allele", "a", "sigma_e2")]

    def profile(theta):
        def loss(x):
            return -slow.log_likelihood(sample, theta, x[0], x[1], 0, x[2])

        bounds = [(0.01, 0.99), (0, None), (0.05, None)]
        return -optimize.minimize(loss, start, bounds=bounds, tol=1e-11).fun

    top, step = result.extras["log_likelihood"], 0.005
    assert result.statistic == approx(2 * (top - profile(0.5)), abs=1e-3)
    assert result.p == approx(stats.chi2.sf(result.statistic, 1) / 2, rel=1e-6, abs=0)
    drop = 2 * top - profile(result.estimate + step) - profile(result.estimate - step)
    assert result.se == approx(step / math.sqrt(drop), rel=0.02)
    assert result.extras["d"] == 0
