"""What must change no result, and what a test says when it cannot run."""

import pickle
from dataclasses import replace

import linkage_definitions as slow
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sibkit.numeric.errors import DataError
from sibkit.numeric.linkage import arrays
from sibkit.numeric.linkage.haseman_elston import he
from sibkit.numeric.linkage.markers import genotype_distance, phenoset_scores, score_distance
from sibkit.numeric.linkage.registry import TESTS, parse_test, parse_tests
from sibkit.numeric.linkage.sibships import SibData, Sibships

QUICK = parse_tests(
    "he,spearman,kendall,penrose,trio,trio:2,trio:16,cockerham-weir,cockerham-weir:t3u:normal,"
    "smith,wang-huang,wang-huang:rank:f=0.2,he-com"
)
ALL = [*QUICK, parse_test("he-ml:additive")]
every_test = pytest.mark.parametrize("test", ALL, ids=lambda test: test.label)

seeds = st.integers(0, 2**32)
samples = st.builds(
    slow.families,
    seeds,
    st.lists(st.sampled_from([1, 2, 3, 3, 3, 4, 5]), min_size=1, max_size=30),
    alleles=st.integers(2, 5),
    missing=st.sampled_from([0, 0.15]),
    decimals=st.sampled_from([1, 8]),
)


def assert_same(one, two, tolerance=1e-7):
    assert np.array_equal(one.n, two.n) and np.array_equal(one.reason, two.reason)
    for name in ("statistic", "lod", "p"):
        np.testing.assert_allclose(getattr(one, name), getattr(two, name), tolerance, tolerance)


def shuffled(sample, seed):
    rng = np.random.default_rng(seed)
    names = np.append(rng.permutation(5), -1)
    sample = [sample[k] for k in rng.permutation(len(sample))]
    sample = [family.reordered(rng.permutation(len(family.trait))) for family in sample]
    return [replace(f, alleles=rng.permuted(names[f.alleles], axis=1)) for f in sample]


@given(samples, seeds)
def test_the_order_of_families_sibs_and_alleles_changes_nothing(sample, seed):
    data, other = slow.flat(sample), slow.flat(shuffled(sample, seed))
    for test in QUICK:
        assert_same(test.run(data), test.run(other))


@given(samples, st.sampled_from([-1, 0.1, 2.54, -3e-9, 7e11]), st.floats(-1000, 1000))
def test_the_traits_units_change_nothing(sample, scale, shift):
    data = slow.flat(sample)
    for test in QUICK:
        assert_same(test.run(data), test.run(replace(data, trait=(data.trait + shift) * scale)))


@settings(max_examples=4)
@given(seeds)
def test_he_ml_depends_on_neither_order_nor_units(seed):
    sample = slow.families(seed, [2, 3] * 40, effect=2)
    data = slow.flat(shuffled(sample, seed))
    test = parse_test("he-ml")
    one, two = test.run(slow.flat(sample)), test.run(replace(data, trait=50 - 2.54 * data.trait))
    assert_same(one, two, 1e-4)
    for name, power in (("theta", 0), ("p_allele", 0), ("a", 1), ("sigma_e2", 2)):
        assert two.extras[name] == pytest.approx(one.extras[name] * 2.54**power, abs=1e-3)


@given(samples)
def test_a_sib_without_the_trait_might_as_well_be_absent(sample):
    measured = [f.reordered(np.flatnonzero(~np.isnan(f.trait))) for f in sample]
    if measured := [family for family in measured if len(family.trait)]:
        for test in QUICK:
            assert_same(test.run(slow.flat(sample)), test.run(slow.flat(measured)))


@every_test
@pytest.mark.parametrize("block", [100, 1 << 18])
def test_leading_axes_broadcast(test, block, monkeypatch):
    monkeypatch.setattr(arrays, "_BLOCK", block)
    sets = [slow.flat(slow.families(k, [2, 3, 4, 3] * 6, 3, k % 3 / 15)) for k in range(6)]
    shapes = [((2, 1), (3,))] + [((2, 3), (2, 3)), ((2, 3, 1), (2, 1, 3))] * (test in QUICK)
    for trait_shape, marker_shape in shapes:

        def stacked(name, shape):
            return np.reshape([getattr(s, name) for s in sets[: np.prod(shape)]], (*shape, -1))

        markers = [stacked(name, marker_shape) for name in ("pihat", "f1", "distance")]
        data = [stacked("trait", trait_shape), *markers]
        whole = test.run(SibData(sets[0].sibships, *data))
        shape = np.broadcast_shapes(trait_shape, marker_shape)
        for index in np.ndindex(shape):
            rows = [np.broadcast_to(x, (*shape, x.shape[-1]))[index] for x in data]
            alone = test.run(SibData(sets[0].sibships, *rows))
            assert alone.n == whole.n[index] and alone.reason == whole.reason[index]
            np.testing.assert_allclose(whole.estimate[index], alone.estimate, 1e-9, 1e-12)
            np.testing.assert_allclose(whole.se[index], alone.se, 1e-9)


@every_test
def test_linkage_is_found_and_its_opposite_scores_nothing(test):
    data = slow.flat(slow.families(1, [3] * 250 + [4] * 50, 3, effect=2))
    assert test.run(data).lod > 3
    if "distance" not in test.needs:
        opposite = test.run(replace(data, pihat=1 - data.pihat))
        assert opposite.lod == 0 and opposite.p >= 0.5


@every_test
@pytest.mark.filterwarnings("error")
def test_a_test_that_cannot_run_says_why(test):
    data = slow.flat(slow.families(1, [3] * 20 + [4] * 5, missing=0))
    half, unknown = np.full_like(data.pihat, 0.5), np.full_like(data.pihat, np.nan)
    cases = [
        (replace(data, trait=data.trait * np.nan), "trait and marker data"),
        (replace(data, pihat=unknown, f1=unknown, distance=unknown), "trait and marker data"),
        (replace(data, trait=np.full_like(data.trait, 0.1)), "does not vary"),
        (replace(data, pihat=half, f1=half, distance=half * 0), "uninformative|contrast"),
        (slow.flat(slow.families(1, [1, 1])), "trait and marker data"),
    ]
    for broken, expected in cases:
        result = test.run(broken)
        assert any(words in result.reason.item() for words in expected.split("|"))
        assert np.isnan([result.estimate, result.se, result.statistic, result.lod, result.p]).all()


def test_he_ml_refuses_a_trait_that_is_itself_a_genotype():
    data = slow.flat(slow.families(1, [2] * 100, missing=0))
    counts = np.random.default_rng(1).integers(3, size=200).astype(float)
    assert "too few distinct" in parse_test("he-ml").run(replace(data, trait=counts)).reason.item()


def test_three_pairs_that_are_no_triangle_are_no_trio():
    data = slow.flat(slow.families(1, [4] * 10, missing=0))
    star = np.where(np.arange(60) % 6 < 3, data.pihat, np.nan)
    assert parse_test("trio").run(replace(data, pihat=star)).n == 0


def test_marker_distances_agree():
    alleles = np.random.default_rng(1).integers(-1, 4, size=(5, 12, 2))
    counts = (alleles[..., None] == np.arange(4)).sum(-2).astype(float)
    counts[(alleles < 0).any(-1)] = np.nan
    np.testing.assert_array_equal(genotype_distance(4, alleles), score_distance(4, counts))


def test_a_dominant_marker_is_scored_as_zero_and_one():
    data = slow.flat(slow.families(1, [3, 4, 5] * 10))
    shown = np.random.default_rng(1).integers(2, size=len(data.trait))
    scores = phenoset_scores([[(0, 0), (0, 1)], [(1, 1)]], 2)[shown]
    for test in parse_tests("penrose,smith,cockerham-weir:all"):
        one, two = (
            test.run(replace(data, distance=score_distance(data.sibships, x)))
            for x in (scores, shown[:, None])
        )
        assert_same(one, two)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], [0.5]), "3 sibs do not make sibships of 2"),
        (([1, 2, 3], [0.5], [2, 2]), "sum to 4"),
        (([1, 2, 3], [0.5], [3]), "form 3 pairs"),
        (([1, 2], [0.5], [2, 0]), "at least 1"),
        (([1, 2], [0.5], 2.5), "whole numbers"),
        (([1, 2], [2]), "between 0 and 1, but it holds 2"),
        (([1, np.inf], [1]), r"trait\[1\] is infinite"),
        ((["a", "b"], [1]), "array of numbers"),
        ((np.ones((3, 2)), np.ones((4, 1))), "do not broadcast"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(DataError, match=message):
        he(*arguments)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kendal", "did you mean kendall"),
        ("", "there is no test"),
        ("smith:2", "no variants"),
        ("trio:17", "1 to 16"),
        ("trio:12", "true correlation"),
        ("trio:1:rho0=0.2", "takes no rho0"),
        ("trio:rho0=1", "between -0.5 and 1"),
        ("trio:3:6", "repeats"),
        ("trio:all", "several tests"),
        ("wang-huang:f=2", "between 0 and 1"),
        ("wang-huang:f=1/0", "needs a number"),
        ("he-com:variance=0", "must be positive"),
    ],
)
def test_bad_names_are_refused(text, message):
    with pytest.raises(DataError, match=message):
        parse_test(text)


def test_names():
    assert [parse_test(name).label for name in TESTS] == list(TESTS)
    assert len(parse_tests("he,HE,trio:all,trio:3,cockerham-weir:all")) == 1 + 13 + 8
    test = pickle.loads(pickle.dumps(parse_test(" Wang_Huang : f=1/4")))
    assert test.options == (("f", 0.25),) and test.needs == {"pihat", "f1"}
    with pytest.raises(DataError, match="needs the sibs' marker types"):
        parse_test("smith").run(SibData(Sibships.of([2]), np.zeros(2), np.zeros(1)))
