"""The enumerator alone: against a listing with no short cuts, and its properties."""

import subprocess
import sys
from collections import Counter
from fractions import Fraction
from itertools import product
from math import prod

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sibkit.derive.genetics.model import Model
from sibkit.derive.genetics.reading import parse
from sibkit.verify import check
from sibkit.verify.crosscheck import bridge
from sibkit.verify.crosscheck.instances import BruteForce

shares = st.integers(1, 18).map(lambda k: Fraction(k, 19))
reals = st.fractions(-4, 4, max_denominator=7)
points = st.fixed_dictionaries(
    {"p": shares, "u": shares, "a": reals, "d": reals, "sigma_e2": shares, "sigma_c2": shares}
    | {"theta": shares.map(lambda share: share / 2)}
)
models = st.builds(
    Model.of,
    sibs=st.integers(3, 4),
    marker=st.sampled_from(["codominant", "dominant", "perfect"]),
    untyped_parents=st.booleans(),
)


def listed(query, model, point):
    population = bridge.population(model, point, BruteForce(0))
    return population.number(bridge.translate(parse(query), model))


def two_locus_families(p, u, theta):
    """Four two-locus haplotypes, and for each of two sibs a gamete from each parent.

    Each argument is a pair of whole odds, against and for."""
    haplotypes = {(t, m): p[t] * u[m] for t in (0, 1) for m in (0, 1)}
    gametes = {(t, m): theta[t != m] for t in (0, 1) for m in (0, 1)}
    for parents in product(haplotypes, repeat=4):
        chance = prod(haplotypes[each] for each in parents)
        for passed in product(gametes, repeat=4):  # father and mother to sib 1, then to sib 2
            trait, marker = (
                [parents[2 * (i % 2) + strands[locus]][locus] for i, strands in enumerate(passed)]
                for locus in (0, 1)
            )
            yield (
                chance * prod(gametes[each] for each in passed),
                (trait[0] + trait[1], trait[2] + trait[3]),
                (marker[0] + marker[1], marker[2] + marker[3]),
                (parents[0][1] + parents[1][1], parents[2][1] + parents[3][1]),
                sum(passed[i][1] == passed[i + 2][1] for i in (0, 1)),
            )


@pytest.mark.parametrize(("marker", "untyped"), [("codominant", False), ("dominant", True)])
def test_it_agrees_with_a_listing_that_takes_no_short_cut(marker, untyped):
    p, u, theta, a, d, noise = map(Fraction, ("2/7", "3/5", "1/9", "3", "-1/2", "5/4"))
    chance, sharing, squares = Counter(), Counter(), Counter()
    families = Counter()
    for weight, *family in two_locus_families((5, 2), (2, 3), (8, 1)):
        families[tuple(family)] += weight
    total = families.total()
    for (genotypes, sibs, parents, shared), count in families.items():
        weight, pim = Fraction(count, total), Fraction(shared, 2)
        seen = sibs + (() if untyped else parents)
        seen = tuple(count > 0 for count in seen) if marker == "dominant" else seen
        gap = (-a, d, a)[genotypes[0]] - (-a, d, a)[genotypes[1]]
        chance[seen] += weight
        sharing[seen] += weight * pim
        squares[seen] += weight * (gap**4 + 6 * gap**2 * noise + 3 * noise**2)
    expected = sum(squares[seen] * (sharing[seen] / chance[seen]) ** 2 for seen in chance)
    point = {"p": p, "u": u, "theta": theta, "a": a, "d": d, "sigma_e2": noise, "sigma_c2": u}
    model = Model.of(2, marker, untyped_parents=untyped)
    assert listed("E(Y12**2*pihat12**2)", model, point) == expected


@settings(max_examples=15)
@given(models, points)
def test_probabilities_sum_to_one(model, point):
    states = ["222", "112", "121", "211", "011", "101", "110", "002", "020", "200"]
    assert listed(f"E(({' + '.join('h' + state for state in states)})**2)", model, point) == 1
    joint = (f"P(pit13={i}/2, pim23={j}/2)" for i in range(3) for j in range(3))
    assert listed(" + ".join(joint), model, point) == 1


@settings(max_examples=15)
@given(models, points)
def test_sibs_and_alleles_are_exchangeable(model, point):
    value = listed("E(Y12*x3*pihat13*f1_23)", model, point)
    assert listed("E(Y23*x1*pihat12*f1_13)", model, point) == value
    renamed = point | {"p": 1 - point["p"], "a": -point["a"]}
    assert listed("E(Y12*x3*pihat13*f1_23)", model, renamed) == value


@settings(max_examples=15)
@given(models, points)
def test_the_limits_of_no_linkage_and_no_dominance(model, point):
    assert listed("Cov(Y12*S13, pihat12*h112)", model, point | {"theta": Fraction(1, 2)}) == 0
    assert listed("gamma1", model, point | {"d": Fraction(0)}) == 0
    assert listed("P(pit12=pim12)", model, point | {"theta": Fraction(0)}) == 1


@settings(max_examples=15)
@given(models, points, reals)
def test_moments_scale_with_the_unit_of_measurement(model, point, k):
    powers = {"a": 1, "d": 1, "sigma_e2": 2, "sigma_c2": 2}
    scaled = point | {name: point[name] * k**power for name, power in powers.items()}
    query = "E(Y12*S13*x2*pihat12)"
    assert listed(query, model, scaled) == k**5 * listed(query, model, point)


@pytest.mark.parametrize(
    ("query", "formula"),
    [
        ("E(Y12*S13*pihat23)", "At(E(Y12*S13*pihat23), p=q, a=-a)"),
        ("E(Y12*Y13*pihat12**2)", "At(E(Y13*Y23*pihat13**2), u=v)"),
        ("At(E(Y12*Y13 | Im), theta=1/2)", "E(Y12*Y13)"),
        (
            "At(E(Y12*S12*pihat12), a=3a, d=3d, sigma_e2=9sigma_e2, sigma_c2=9sigma_c2)",
            "81E(Y12*S12*pihat12)",
        ),
        ("pair.R0 + pair.R1 + pair.R2", "1"),
        ("Var(Y12)", "E(Var(Y12 | Im)) + Var(E(Y12 | Im))"),
    ],
)
def test_the_same_properties_are_identities_of_the_derivation(query, formula):
    assert check(query, formula).verdict == "proved"


def test_the_enumerator_loads_nothing_of_the_derivation():
    program = "import sys, sibkit.verify.enumeration.evaluation; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not [name for name in loaded if name.startswith(("sibkit.derive", "flint", "sympy"))]
