"""Each statistic as its paper defines it, computed the slow way, and data to try it on."""

import math
from dataclasses import dataclass
from itertools import combinations, permutations, product

import numpy as np
from scipy import stats

from sibkit.numeric.linkage.markers import genotype_distance
from sibkit.numeric.linkage.sibships import SibData, Sibships


@dataclass(frozen=True)
class Family:
    trait: np.ndarray  # (sibs,)
    alleles: np.ndarray  # (sibs, 2), -1 if untyped
    pihat: np.ndarray  # (sibs, sibs)
    f1: np.ndarray

    def sibs(self):
        """Those with both the trait and the marker."""
        return np.flatnonzero(~np.isnan(self.trait) & (self.alleles[:, 0] >= 0)).tolist()

    def pairs(self):
        return list(combinations(self.sibs(), 2))

    def reordered(self, order):
        square = np.ix_(order, order)
        return Family(self.trait[order], self.alleles[order], self.pihat[square], self.f1[square])


def families(seed, sizes, alleles=2, missing=0.1, decimals=8, effect=1.0):
    """Sibships with a trait locus at the marker, whose IBD is known for most meioses."""
    rng = np.random.default_rng(seed)
    made = []
    for size in sizes:
        inherited = rng.integers(2, size=(size, 2)) + np.array([0, 2])
        locus = rng.integers(2, size=4)[inherited].sum(1)
        trait = (effect * locus + rng.normal() + rng.normal(size=size) / 2).round(decimals)
        trait[rng.random(size) < missing] = np.nan
        marker = rng.integers(alleles, size=4)[inherited]
        marker[rng.random(size) < missing] = -1
        shared = np.where(rng.random(2) < 0.8, inherited[:, None] == inherited, 0.5)
        shared[marker[:, 0] < 0] = shared[:, marker[:, 0] < 0] = np.nan
        f1 = shared.sum(-1) - 2 * shared.prod(-1)
        made.append(Family(trait, marker, shared.mean(-1), f1))
    return made


def flat(sample):
    sibships = Sibships.of([len(family.trait) for family in sample])

    def pairwise(name):
        return np.concatenate([getattr(f, name)[np.triu_indices(len(f.trait), 1)] for f in sample])

    distance = genotype_distance(sibships, np.concatenate([f.alleles for f in sample]))
    trait = np.concatenate([family.trait for family in sample])
    return SibData(sibships, trait, pairwise("pihat"), pairwise("f1"), distance)


def over_pairs(sample, function):
    return np.array([function(f, i, j) for f in sample for i, j in f.pairs()])


def differences(sample):
    return over_pairs(sample, lambda f, i, j: abs(f.trait[i] - f.trait[j]))


def sharing(sample):
    return over_pairs(sample, lambda f, i, j: f.pihat[i, j])


def marker_distance(family, i, j):
    one, two = family.alleles[i].tolist(), family.alleles[j].tolist()
    return sum((one.count(allele) - two.count(allele)) ** 2 for allele in {*one, *two}) / 2


def residual_square(y, design):
    design = np.column_stack(design)
    fit, _, rank, _ = np.linalg.lstsq(design, y, rcond=1e-10)
    return ((y - design @ fit) ** 2).sum() / (len(y) - rank)


def trio(sample, row, given_rho=None):
    """Table 4.8b by the matrices of 4.11 and 4.12: the number of trios, the slope and its se."""
    trios = [family for family in sample if len(family.sibs()) == 3]
    y, x, n = differences(trios) ** 2, sharing(trios), len(trios)
    member = np.kron(np.eye(n), np.ones((3, 1)))
    v1 = residual_square(y, [member, x])
    v2 = residual_square(y, [member, member * x[:, None]])
    v3 = 3 * residual_square(member.T @ y / 3, [np.ones(n), member.T @ x / 3])
    v4 = residual_square(y, [np.ones(3 * n), x])
    if row <= 2:
        design = np.column_stack([x, member])
        inverse = np.linalg.inv(design.T @ design)
        return n, (inverse @ design.T @ y)[0], math.sqrt([v1, v2][row - 1] * inverse[0, 0])
    if row == 15:
        rho, sigma2 = 0, v4
    elif row == 16:
        rho, sigma2 = (v3 - v1) / (v3 + 2 * v1), (v3 + 2 * v1) / 3
    else:
        rho = [1 / 4, 1 / 3, 0, given_rho][(row - 3) // 3]
        sigma2 = [v1 / (1 - rho), v2 / (1 - rho), v3 / (1 + 2 * rho)][(row - 3) % 3]
    weight = np.linalg.inv(sigma2 * ((1 - rho) * np.eye(3 * n) + rho * member @ member.T))
    design = np.column_stack([np.ones(3 * n), x])
    covariance = np.linalg.inv(design.T @ weight @ design)
    return n, (covariance @ design.T @ weight @ y)[1], math.sqrt(covariance[1, 1])


def contrast(family):
    """H3 = C2 - C3 as a quadratic form in the traits, and the mean of (X_i - X_j)^4."""
    sibs = family.sibs()
    unit = dict(zip(sibs, np.eye(len(sibs)), strict=True))

    def term(i, j, k):
        return marker_distance(family, i, j) * np.outer(unit[i] - unit[k], unit[i] - unit[k])

    c2 = np.mean([term(i, j, j) for i, j in permutations(sibs, 2)], axis=0)
    c3 = np.mean([term(i, j, k) for i, j, k in permutations(sibs, 3)], axis=0)
    return c2 - c3, np.mean([marker_distance(family, i, j) ** 2 for i, j in family.pairs()])


def cockerham_weir(sample, statistic, normal):
    """The number of sibships that qualify, and the statistic."""
    sample = [f for f in sample if len(f.sibs()) >= 3 and np.abs(contrast(f)[0]).max() > 1e-12]
    traits = [family.trait[family.sibs()] for family in sample]
    if normal:
        squares = sum(((y - y.mean()) ** 2).sum() for y in traits)
        sigma4 = (squares / sum(len(y) - 1 for y in traits)) ** 2
        mu4 = 3 * sigma4
    else:
        fours = [((a - b) * (c - d)) ** 2 for y in traits for a, b, c, d in permutations(y, 4)]
        sigma4 = np.mean(fours) / 4 if fours else 1.0
        mu4 = (
            np.mean([(a - b) ** 4 for y in traits for a, b in permutations(y, 2)]) / 2 - 3 * sigma4
        )
    h, v = [], []
    for family, y in zip(sample, traits, strict=True):
        form, fourth = contrast(family)
        form = form / fourth if "6" in statistic else form
        h.append(y @ form @ y)
        v.append((mu4 - 3 * sigma4) * (np.diag(form) ** 2).sum() + 2 * sigma4 * (form**2).sum())
    h, v = np.array(h), np.array(v)
    if statistic.endswith("u"):
        return len(sample), h.sum() / math.sqrt(v.sum())
    return len(sample), (h / v).sum() / math.sqrt((1 / v).sum())


def smith(sample):
    """The statistic, with Omega's mean and variance taken over every permutation."""
    excess = variance = 0
    for family in sample:
        if sibs := family.sibs():
            y = family.trait[sibs] - family.trait[sibs].mean()
            types = [tuple(sorted(family.alleles[sib])) for sib in sibs]
            classes = np.array([[own == kind for kind in set(types)] for own in types])
            omega = ((np.array(list(permutations(y))) @ classes) ** 2).sum(1)
            excess += omega[0] - omega.mean()
            variance += omega.var()
    return excess / math.sqrt(variance)


def standardised(sample, rank=False):
    """The families with a standardised trait, and the sib correlation."""
    values = np.concatenate([family.trait for family in sample])
    if rank:
        ranks = stats.rankdata(values, nan_policy="omit")
        values = stats.norm.ppf(ranks / (1 + np.isfinite(values).sum()))
    else:
        values = (values - np.nanmean(values)) / np.nanstd(values, ddof=1)
    parts = np.split(values, np.cumsum([len(family.trait) for family in sample])[:-1])
    both_ways = [pair for y in parts for pair in permutations(y[~np.isnan(y)], 2)]
    rho = max(np.corrcoef(np.transpose(both_ways))[0, 1], 0)
    return [Family(y, f.alleles, f.pihat, f.f1) for y, f in zip(parts, sample, strict=True)], rho


def wang_huang(sample, f=0.5, rank=False, rho0=None):
    """The sum of the b_i, and the sum of their variances."""
    sample, rho = standardised(sample, rank)
    rho = rho if rho0 is None else rho0
    rows = []
    for family in sample:
        measured = ~np.isnan(family.trait)
        n, w = measured.sum(), np.zeros(len(measured))
        w[measured] = np.linalg.solve((1 - rho) * np.eye(n) + rho, family.trait[measured])
        for i, j in family.pairs():
            f1, f2 = family.f1[i, j], family.pihat[i, j] - family.f1[i, j] / 2
            rows.append((n, f * f1 + f2, w[i] * w[j]))
    size, pi, products = np.transpose(rows)
    score = variance = 0
    for n in set(size):
        own = products[size == n]
        score += (pi[size == n] - pi.mean()) @ (own - own.mean())
        variance += len(own) * pi.var(ddof=1) * own.var(ddof=1) if len(own) > 1 else 0
    return score, variance


def log_likelihood(sample, theta, p, a, d, sigma_e2):
    """Equation 27, by listing the four parental trait alleles and what each meiosis does."""
    f1 = over_pairs(sample, lambda f, i, j: f.f1[i, j])
    f2 = sharing(sample) - f1 / 2
    marker = {(0, 0): 1 - f1 - f2, (0, 1): f1 / 2, (1, 0): f1 / 2, (1, 1): f2}
    kept, value = theta**2 + (1 - theta) ** 2, [-a, d, a]
    observed, total = differences(sample), 0
    for trait_ibd, alleles in product(marker, product((0, 1), repeat=4)):
        chance = math.prod(p if allele else 1 - p for allele in alleles) * sum(
            f * math.prod(kept if s == t else 1 - kept for s, t in zip(ibd, trait_ibd, strict=True))
            for ibd, f in marker.items()
        )
        second = alleles[1 - trait_ibd[0]] + alleles[3 - trait_ibd[1]]
        gap = value[alleles[0] + alleles[2]] - value[second]
        for mean in (gap, -gap):
            total += chance * np.exp(-((observed - mean) ** 2) / (2 * sigma_e2))
    return np.log(total / math.sqrt(2 * math.pi * sigma_e2)).sum()
