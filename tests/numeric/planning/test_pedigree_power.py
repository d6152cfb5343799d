"""Power in general pedigrees, against the sibships' formulas, its definition, and simulation."""

from itertools import product

import numpy as np
import pytest

from sibkit.numeric import asymptotic_power, detectable_h2, power_table, sample_size
from sibkit.numeric.errors import DataError
from sibkit.numeric.planning import pedigree_sharing
from sibkit.numeric.planning.marker_classes import MarkerModel
from sibkit.numeric.planning.pedigree_power import PlannedPedigrees
from sibkit.numeric.shapes import Shape, named_shape, parse_families, sibship
from sibkit.numeric.simulation import Conditions, simulated_power

PERFECT = MarkerModel("perfect", (), True)
MARKERS = [
    {"marker": "perfect"},
    {},
    {"freq": [0.2, 0.3, 0.5], "untyped_parents": True},
    {"marker": "dominant", "u": 0.3},
]
# Two sibs have a child, who has an identical twin.
INBRED = Shape((-1, -1, 0, 0, 2, 2), (-1, -1, 1, 1, 3, 3), (True,) * 6, (-1,) * 5 + (4,))


def with_a_stranger(shape):
    """The same family for every purpose, but no longer a plain sibship."""
    return Shape((*shape.father, -1), (*shape.mother, -1), (*shape.measured, False))


@pytest.mark.parametrize("marker", MARKERS)
@pytest.mark.parametrize("test", ["sham", "vc"])
def test_the_general_route_gives_the_formulas_for_sibships(test, marker):
    asked = {"h2": [1e-6, 1e-3, 0.3], "theta": [[0], [0.2]], "sib_correlation": 0.6, **marker}
    general = sample_size(test, pedigree=with_a_stranger(sibship(4)), **asked)
    assert general == pytest.approx(sample_size(test, sibs=4, **asked), rel=1e-8)


@pytest.mark.parametrize(("pedigree", "sibs"), [("sibs", 2), ("5", 5), (3, 3), (sibship(4), 4)])
def test_a_sibship_is_the_same_as_sibs(pedigree, sibs):
    asked = {"h2": 0.3, "dominance": 1, "p": 0.2, "untyped_parents": True}
    assert sample_size("vc", pedigree=pedigree, **asked) == sample_size("vc", sibs=sibs, **asked)


def kinships(shape, picks):
    genes = []
    for person, parents in enumerate(zip(shape.father, shape.mother, strict=True)):
        if shape.twins[person] >= 0:
            genes.append(genes[shape.twins[person]])
        elif parents[0] < 0:
            genes.append([2 * person, 2 * person + 1])
        else:
            genes.append([genes[parent][next(picks)] for parent in parents])
    own = np.array(genes)[list(shape.members)]
    return (own[:, None, :, None] == own[None, :, None, :]).sum(axis=(2, 3)) / 2


@pytest.mark.parametrize(("shape", "meioses"), [(INBRED, 6), (named_shape("avuncular"), 8)])
def test_noncentralities_follow_from_every_pair_of_inheritance_vectors(shape, meioses):
    h2, r, theta = 0.2, 0.3, 0.1
    vectors = np.array(list(product((0, 1), repeat=meioses)))
    sharing = np.array([kinships(shape, iter(vector)) for vector in vectors])
    mean, identity = sharing.mean(axis=0), np.eye(len(shape.members))
    crossovers = (vectors[:, None] != vectors).sum(axis=-1)
    chances = theta**crossovers * (1 - theta) ** (meioses - crossovers)
    linked = np.tensordot(chances, sharing - mean, 1)
    covariance = 2 * r * mean + (1 - 2 * r) * identity
    inverse = np.linalg.inv(covariance)

    def moment(one, other):
        return np.trace(inverse @ one @ inverse @ other, axis1=1, axis2=2).mean() / 2

    pairs, whole = (sharing - mean) * (1 - identity), sharing - mean
    share = h2 * moment(whole, linked) / moment(whole, whole)
    expected = {
        "sham": (h2 * moment(pairs, linked)) ** 2 / moment(pairs, pairs),
        "vc": np.log(np.linalg.det(covariance) / np.linalg.det(covariance + share * whole)).mean(),
    }
    for test, value in expected.items():
        planned = PlannedPedigrees(((shape, 1),), PERFECT, test)
        assert planned.noncentrality(h2, r, theta) == pytest.approx(value, rel=1e-10)


def test_a_mixture_adds_its_families_noncentralities():
    def each(pedigree):
        return 1 / sample_size("sham", h2=0.3, pedigree=pedigree, marker="perfect")

    mixed = each("40=1,cousins=3,twins=4")
    assert mixed == pytest.approx(each("40") / 8 + 3 * each("cousins") / 8, rel=1e-12)


@pytest.mark.parametrize("marker", [PERFECT, MarkerModel("codominant", (0.3, 0.7), False)])
def test_a_sample_of_cases_is_within_its_stated_error(marker, monkeypatch):
    families = parse_families("nuclear:6" if marker is PERFECT else "avuncular")
    exact = PlannedPedigrees(families, marker, "sham")
    wanted = exact.noncentrality(0.2, 0.25, 0.1)
    monkeypatch.setattr(pedigree_sharing, "_CASES", 1000)
    monkeypatch.setattr(pedigree_sharing, "_LISTED", 1)
    sampled = PlannedPedigrees(families, marker, "sham")
    error = sampled.sampling_error(0.25)
    assert exact.sampling_error(0.25) == 0 < error < 0.05
    assert sampled.noncentrality(0.2, 0.25, 0.1) == pytest.approx(wanted, rel=3 * error)


def test_the_three_questions_agree():
    asked = {"pedigree": "half-sibs", "marker": "perfect", "theta": 0.05, "sib_correlation": 0.3}
    n = sample_size("vc", h2=0.25, **asked)
    assert asymptotic_power("vc", n=n, h2=0.25, **asked) == pytest.approx(0.9)
    assert detectable_h2("vc", n=n, **asked) == pytest.approx(0.25)
    [row] = power_table("vc", h2=0.25, **asked).rows
    assert (row["pedigree"], row["n_exact"], row["sampling_error"]) == ("half-sibs", n, 0)
    assert "sibs" not in row


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        ({"pedigree": "twins"}, "no information"),
        ({"pedigree": "parent-child", "marker": "perfect"}, "no information"),
        ({"pedigree": "cousins", "sibs": 3}, "not both"),
        ({"pedigree": "cousins", "dominance": 1}, "additive locus"),
        ({"pedigree": "cousins", "sib_correlation": -0.3}, "no trait can have that"),
        ({"pedigree": "cousins", "sib_correlation": -0.05}, "must be below"),
        ({"pedigree": "nuclear:12"}, "22 bits"),
        ({"pedigree": "aunts"}, "unknown family shape"),
        ({"pedigree": 2.5}, "must be a name"),
    ],
)
def test_a_design_without_an_answer_is_refused(asked, reason):
    with pytest.raises(DataError, match=reason):
        sample_size("sham", h2=0.3, **asked)


@pytest.mark.parametrize(("test", "marker"), [("sham", "codominant"), ("vc", "perfect")])
def test_simulated_power_is_near_the_formula(test, marker):
    conditions = Conditions(parse_families("avuncular,half-sibs"), polygenic=0.3)
    asked = {"h2": 0.25, "theta": 0.05, "power": 0.5, "marker": marker}
    [row] = simulated_power(test, conditions=conditions, replicates=300, **asked).rows
    assert row["asymptotic"] == pytest.approx(0.5, abs=0.005)
    assert abs(row["power"] - row["asymptotic"]) < 3 * row["se"]
