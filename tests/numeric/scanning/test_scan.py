"""The scan against the definitions of its tests, and what must not change it."""

from dataclasses import replace
from itertools import combinations

import ibd_reference as reference
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ibd_reference import SHAPES, sibship, simulate
from numpy.testing import assert_allclose
from scipy.stats import linregress

from sibkit.numeric.batches import Runner
from sibkit.numeric.errors import DataError
from sibkit.numeric.ibd.table import ibd_table
from sibkit.numeric.linkage.traits import prepare
from sibkit.numeric.scanning import pairwise, regression
from sibkit.numeric.scanning.ranking import rank_families
from sibkit.numeric.scanning.results import NUMBERS
from sibkit.numeric.scanning.scan import scan
from sibkit.numeric.scanning.settings import Settings
from sibkit.numeric.study import GenotypeArray, Variables, code_alleles, genotype_code

MODEL = {"mean": 0.1, "variance": 1.3, "heritability": 0.6}
EVERY = "he,spearman,penrose,trio,cockerham-weir,smith,wang-huang,he-com,sham,vc"
MIXED = [sibship(3)] * 14 + [sibship(6), SHAPES["twins"], SHAPES["avuncular"]] * 2


@pytest.fixture(scope="module")
def study():
    return simulate(MIXED, [0, 8, 20], [3, 2, 4], 1, missing=0.1, traits=2)


def assert_same(one, other, tolerance=1e-7):
    assert np.isfinite(one.p).mean() > 0.8
    for name in NUMBERS:
        assert_allclose(
            getattr(one, name), getattr(other, name), tolerance, tolerance, err_msg=name
        )


def with_traits(study, values):
    return replace(study, traits=Variables(study.traits.names, values))


@pytest.mark.parametrize("options", [{}, {"singlepoint": True}, {"grid": 6}])
def test_sham_is_the_papers_regression(options):
    shapes = [*SHAPES.values(), [*sibship(6), (0, 1, 2)], SHAPES["pair"], SHAPES["pair"]]
    study = simulate(shapes, [0, 8, 10], [2, 2, 2], 2, dominant=[1], traits=2)
    model = {**MODEL, "heritability": (0.6, 0.2)}
    result = scan(study, Settings(["sham"], **model, **options))
    ranking = rank_families(study, Settings(**model))
    positions = None if "singlepoint" in options else result.loci.position
    posteriors = [reference.posteriors(s, study, k, positions) for k, s in enumerate(shapes)]
    for trait, heritability in enumerate(model["heritability"]):
        standard = (study.traits.values[:, trait] - 0.1) / np.sqrt(1.3)
        families = zip(
            shapes, np.split(standard, study.people.family_start[1:-1]), posteriors, strict=True
        )
        terms = [reference.sham_terms(s, x, heritability, q) for s, x, q in families]
        score, information, prior = (np.sum(part, axis=0) for part in zip(*terms, strict=True))
        assert (information > 0).any()
        information[information <= 0] = np.nan
        assert_allclose(result.estimate[trait, 0], score / information)
        assert_allclose(result.se[trait, 0], information**-0.5)
        share = (score / information).clip(0, 1)
        assert_allclose(result.lod[trait, 0], share**2 * information / np.log(100))
        assert_allclose(
            result.info[trait, 0][information > 0], information[information > 0] / prior
        )
        each = np.array([term[2] for term in terms])
        assert (result.n[trait] == (each > 1e-12).sum()).all()
        assert_allclose(ranking.informativeness[trait], np.sort(each)[::-1], atol=1e-12)
        assert ranking.family[trait, 0] == f"F{each.argmax()}"


@pytest.mark.parametrize("singlepoint", [False, True])
def test_he_takes_the_typed_full_sib_pairs(singlepoint):
    shapes = [SHAPES["half-sibs"], SHAPES["avuncular"], SHAPES["quad"]] * 4
    study = simulate(shapes, [0, 10], [3, 3], 3)
    result = scan(study, Settings(singlepoint=singlepoint))
    x, typed, points = study.traits.values[:, 0], study.genotypes.codes > 0, [[], []]
    typed = typed if singlepoint else typed | typed[:, ::-1]
    for family, (shape, start) in enumerate(zip(shapes, study.people.family_start, strict=False)):
        posterior = reference.posteriors(shape, study, family, None if singlepoint else [0, 10])
        for i, j in combinations(range(len(shape)), 2):
            y = (x[start + i] - x[start + j]) ** 2
            if shape[i] == shape[j] != reference.FOUNDER and y == y:
                pi = reference.sharing(shape, [(i, j)])[:, 0]
                for locus in np.flatnonzero(typed[start + i] & typed[start + j]):
                    q = posterior[locus]
                    points[locus].append((q @ pi, y, 1 - 8 * (q @ pi**2 - (q @ pi) ** 2)))
    for locus, found in enumerate(points):
        pihat, y, info = np.transpose(found)
        line = linregress(pihat, y)
        got = [getattr(result, name)[0, 0, locus] for name in ("n", "estimate", "se", "info")]
        assert_allclose(got, [len(y), line.slope, line.stderr, info.mean()])


def reordered(study, rng):
    """Families, and people within them, in another order with parents still first."""
    people, depth = study.people, np.zeros(len(study.people))
    for child in np.flatnonzero(people.father >= 0):
        depth[child] = 1 + max(depth[people.father[child]], depth[people.mother[child]])
    families = rng.permutation(len(people.family_names))
    order = np.lexsort((rng.random(len(people)), depth, np.argsort(families)[people.family]))
    place = np.append(np.argsort(order), -1)
    twin = people.twin[order]
    twin = np.array([-1 if t < 0 else np.argmax(twin == t) for t in twin])
    people = replace(
        people,
        family_names=people.family_names[families],
        family_start=np.append(0, np.diff(people.family_start)[families].cumsum()),
        id=people.id[order],
        father=place[people.father[order]],
        mother=place[people.mother[order]],
        twin=twin,
    )
    moved = replace(study, people=people, genotypes=GenotypeArray(study.genotypes.codes[order]))
    return with_traits(moved, study.traits.values[order])


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([{}, {"singlepoint": True}]))
def test_the_order_of_rows_and_sibs_changes_nothing(study, seed, options):
    asked = Settings(EVERY.replace("spearman,", ""), **options)
    assert_same(scan(reordered(study, np.random.default_rng(seed)), asked), scan(study, asked))


@settings(max_examples=5)
@given(st.permutations(range(4)))
def test_the_order_of_alleles_changes_nothing(study, order):
    codes, frequencies = study.genotypes.codes.copy(), study.markers.frequencies.copy()
    for marker, new in ((1, np.array([1, 0])), (2, np.array(order))):
        table = np.append(0, genotype_code(*new[code_alleles(len(new))[1:]].T))
        codes[:, marker] = table[codes[:, marker]]
        frequencies[marker, new] = frequencies[marker, : len(new)].copy()
    markers = replace(study.markers, frequencies=frequencies)
    renamed = replace(study, markers=markers, genotypes=GenotypeArray(codes))
    assert_same(scan(renamed, Settings(EVERY)), scan(study, Settings(EVERY)))


@settings(max_examples=5)
@given(st.sampled_from([1e-6, -3.0, 1e7]), st.floats(-100, 100))
def test_the_traits_units_change_nothing(study, scale, shift):
    rescaled = scan(with_traits(study, scale * (study.traits.values + shift)), Settings(EVERY))
    assert_allclose(rescaled.p, scan(study, Settings(EVERY)).p, rtol=1e-6)


def test_many_traits_are_each_trait_alone(study):
    study = with_traits(study, study.traits.values.copy())
    study.traits.values[study.people.twin >= 0] = 0.5  # so the same twin stands for both traits
    together, alone = scan(study, Settings(EVERY)), scan(study, Settings(EVERY, traits=["T1"]))
    assert_same(replace(together, **{n: getattr(together, n)[1:] for n in NUMBERS}), alone)


def test_scores_too_many_to_keep_change_nothing(monkeypatch, study):
    whole = scan(study, Settings("sham"))
    monkeypatch.setattr(regression, "HELD", 1)
    assert_same(scan(study, Settings("sham")), whole)


def test_traits_are_prepared_first(study):
    asked = Settings("he,sham", covariates=["age"], winsorise=1.5, normalise=True)
    ready = prepare(study.traits.values.T, study.covariates.values, 1.5, True).T
    assert_same(scan(study, asked), scan(with_traits(study, ready), Settings("he,sham")))


@pytest.mark.parametrize("options", [{}, {"singlepoint": True}])
def test_windows_of_loci_change_nothing(monkeypatch, options):
    study = simulate(MIXED, np.arange(11.0), [3] * 11, 2, missing=0.1)
    study.genotypes.codes[[0, 2], 7] = 1, 3
    whole = scan(study, Settings(EVERY, **options))
    assert whole.mendelian_errors == (("F0", "m7"),)
    monkeypatch.setattr(pairwise, "WINDOW", 700)
    windowed = scan(study, Settings(EVERY, **options))
    assert_same(windowed, whole)
    assert sorted(windowed.notes) == sorted(whole.notes)


def test_a_blanked_marker_is_an_untyped_one(study):
    codes = study.genotypes.codes.copy()
    codes[[0, 2], 0] = 1, 3
    wrong = scan(replace(study, genotypes=GenotypeArray(codes)), Settings(EVERY, singlepoint=True))
    codes[:5, 0] = 0
    blank = scan(replace(study, genotypes=GenotypeArray(codes)), Settings(EVERY, singlepoint=True))
    assert_same(wrong, blank)
    assert wrong.blanked[:3].tolist() == [[2, 0], [3, 0], [4, 0]]


def test_threads_and_a_cluster_give_the_same_numbers(study):
    distributed = pytest.importorskip("distributed")
    markers = replace(study.markers, chromosome=np.array(["1", "1", "2"]))
    study, asked = replace(study, markers=markers), Settings("he,smith,sham,vc")
    serial = scan(study, asked, threads=1)
    assert_same(scan(study, asked, threads=3), serial, 0)
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", processes=False, protocol="tcp",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:  # fmt: skip
        sent = scan(study, asked, Runner(scheduler=cluster.scheduler_address))
    assert_same(sent, serial, 0)
    assert sent.notes == serial.notes


def test_an_ibd_table_serves_the_tests_that_need_no_more(study):
    from_table, asked = (
        replace(study, ibd=ibd_table(study).pairs),
        Settings("he,wang-huang:f=0.3,vc"),
    )
    assert_same(scan(from_table, asked), scan(study, asked))
    assert any("sham is approximate" in note for note in scan(from_table, Settings("sham")).notes)
    with pytest.raises(DataError, match="marker types"):
        scan(from_table, Settings("penrose"))


def test_estimated_parameters_are_reported_and_used(study):
    result = scan(study, Settings("sham", traits=["t0"], variance=2))
    words = next(note for note in result.notes if "estimated" in note).replace(",", "").split()
    mean, heritability = (float(words[words.index(k) + 1]) for k in ("mean", "heritability"))
    assert "variance" not in words
    assert_allclose(mean, np.nanmean(study.traits.values[:, 0]), rtol=1e-6)
    asked = Settings("sham", ["t0"], mean=mean, variance=2, heritability=heritability)
    assert_same(scan(study, asked), result, 1e-5)


def test_what_cannot_run_says_why(study):
    constant = with_traits(study, np.ones_like(study.traits.values))
    untyped = replace(study, genotypes=GenotypeArray(0 * study.genotypes.codes))
    founders = with_traits(
        study, np.where(study.people.father[:, None] < 0, study.traits.values, np.nan)
    )
    for data, tests, why in (
        (constant, "sham,vc", "does not vary"),
        (untyped, "sham", "no information"),
        (founders, "sham", "no family has two relatives"),
        (founders, "he,smith", "no result in any row"),
    ):
        result = scan(data, Settings(tests))
        assert np.isnan(result.p).all() and not result.peaks()
        assert any(why in note for note in result.notes), result.notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tests": "shame"}, "did you mean sham"),
        ({"tests": "vc:fast"}, "no variants"),
        ({"tests": "penrose", "grid": 5}, "cannot run on a grid"),
        ({"traits": ["weight"]}, "no trait 'weight'; the study has t0, t1"),
        ({"covariates": ["t0"], "traits": ["t0"]}, "both"),
        ({"tests": "sham", "heritability": 1.2}, "from 0 to 1"),
        ({"tests": "sham", "heritability": 1}, "identical twins"),
        ({"tests": "sham", "variance": 0}, "positive"),
        ({"tests": "sham", "mean": (0, 1, 2)}, "one for each trait"),
    ],
)
def test_impossible_settings(study, options, message):
    with pytest.raises(DataError, match=message):
        scan(study, Settings(**options))


def test_a_mean_or_variance_in_other_units_gets_a_warning(study):
    def warnings(**model):
        notes = scan(study, Settings(["sham"], **MODEL | model)).notes
        return sum("check the mean and variance" in note for note in notes)

    assert [warnings(), warnings(mean=170), warnings(variance=(1, 400))] == [0, 2, 1]


def test_a_test_without_any_result_gives_only_its_reason(study):
    flat = with_traits(study, np.ones_like(study.traits.values))
    [note] = (n for n in scan(flat, Settings(["penrose"])).notes if n.startswith("penrose"))
    assert "no result in any row" in note
    assert any("taken as independent" in n for n in scan(study, Settings(["penrose"])).notes)


def test_having_no_trait_to_scan_is_explained(study):
    with pytest.raises(DataError, match="no trait is left"):
        scan(study, Settings(covariates=study.traits.names))
    none = Variables((), study.traits.values[:, :0])
    with pytest.raises(DataError, match=r"name one of .* with --trait"):
        scan(replace(study, traits=none, covariates=study.traits))
