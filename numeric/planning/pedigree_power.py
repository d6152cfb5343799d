"""The noncentralities of Sham's regression and of variance components, in any pedigrees.

As in Sham et al. (2002), relatives' traits have the covariance R = H A + (1 - H) I, where A is
twice their kinship and the heritability H is twice the correlation r of sibs. R has the
eigenvectors of A whatever r is. In that basis the entries of Sham's B are uncorrelated, so the
marker enters the information through one matrix of mean squares.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sibkit.numeric.errors import DataError
from sibkit.numeric.generated.any_marker import linked_share
from sibkit.numeric.generated.sham import b_covariance, chi_square, estimate
from sibkit.numeric.planning.marker_classes import MarkerModel
from sibkit.numeric.planning.marker_moments import mean_log_determinant_loss, sibship_information
from sibkit.numeric.planning.pedigree_sharing import SharingCases, sharing_cases
from sibkit.numeric.shapes import Families, Shape
from sibkit.numeric.study import Floats

_NO_SHARING = 1e-12  # an excess of sharing below this is rounding error
_SERIES = 1e-3  # below this size of X, the series of ln|I + X| is the more accurate


@dataclass(frozen=True)
class _SibshipTerms:
    """Sibships have formulas of their own, which are exact for more sibs and markers."""

    sibs: int
    marker: MarkerModel
    informative = True

    def information(self, r: float) -> float:
        return float(sibship_information(self.sibs, self.marker, np.array(r))[0])

    def score(self, r: float, theta: float) -> float:
        slope = linked_share(h2=1, p=0.5, dominance=0, theta=theta, l_pihat=1, l_f1=0)
        return float(slope) * self.information(r)

    def loss(self, r: float, share: float) -> float:
        shares, correlations = np.array([share]), np.array([r])
        return float(mean_log_determinant_loss(self.sibs, self.marker, shares, correlations)[0])

    def sampling_variance(self, r: float) -> float:
        return 0.0


class _PedigreeTerms:
    """What one family of any shape adds. Sham's regression leaves out sharing with oneself."""

    def __init__(self, cases: SharingCases, with_selves: bool) -> None:
        self._cases = cases
        self._spectrum, self._basis = np.linalg.eigh(cases.shape.relationship)
        used = cases.excess * (1 - np.eye(len(self._spectrum)) * (not with_selves))
        self.informative = bool(np.abs(used).max() > _NO_SHARING)
        self._excess = self._basis.T @ used @ self._basis
        self._squares = self._mean(self._excess**2)
        self._products: dict[float, Floats] = {}

    def _mean(self, values: Floats) -> Floats:
        return np.asarray(np.tensordot(self._cases.probability, values, 1), np.float64)

    def _weights(self, r: float) -> Floats:
        """The variances of B's entries, halved because each pair stands twice in a matrix."""
        inverse = 1 / (1 + 2 * r * (self._spectrum - 1))
        return b_covariance(K_km=inverse[:, None], K_kn=0, K_lm=0, K_ln=inverse) / 2

    def information(self, r: float) -> float:
        """The mean of Sham's B' Sigma B."""
        return float((self._weights(r) * self._squares).sum())

    def score(self, r: float, theta: float) -> float:
        """The mean of Sham's B' (pihat - E pi), for each unit of the locus's share."""
        if theta not in self._products:
            linked = self._basis.T @ self._cases.linked(theta) @ self._basis
            self._products[theta] = self._mean(self._excess * linked)
        return float((self._weights(r) * self._products[theta]).sum())

    def loss(self, r: float, share: float) -> float:
        """ln|R| - E ln|R + share*(pihat - E pi)|, without the first-order term, of mean zero."""
        x = self._excess * (share * np.sqrt(2 * self._weights(r)))
        if share**2 * self.information(r) < _SERIES**2:
            square = x @ x
            losses = (x * (x / 2 - square / 3) + square**2 / 4).sum(axis=(1, 2))
        else:
            whole = np.linalg.slogdet(x + np.eye(len(self._spectrum))).logabsdet
            losses = np.trace(x, axis1=1, axis2=2) - whole
        return float(self._mean(losses))

    def sampling_variance(self, r: float) -> float:
        """That of `information`, where the cases are a sample."""
        if not self._cases.draws:
            return 0.0
        each = np.tensordot(self._excess**2, self._weights(r), 2)
        return float(self._mean((each - self.information(r)) ** 2)) / self._cases.draws


@dataclass(frozen=True)
class PlannedPedigrees:
    """Families of given shapes, a marker, and the test "sham" or "vc"."""

    families: Families
    marker: MarkerModel
    test: str

    @cached_property
    def _terms(self) -> list[tuple[_SibshipTerms | _PedigreeTerms, float]]:
        """The terms of each shape that has information, and its proportion of all families."""
        counts: Counter[Shape] = Counter()
        for shape, count in self.families:
            counts[shape] += count
        most_sibs = self.marker.most_sibs(self.test)
        general = [shape for shape in counts if not 2 <= shape.sibs <= most_sibs]
        terms: list[tuple[_SibshipTerms | _PedigreeTerms, float]] = []
        for shape, count in counts.items():
            if shape not in general:
                terms.append((_SibshipTerms(shape.sibs, self.marker), count / counts.total()))
            elif len(shape.members) > 1:
                cases = sharing_cases(shape, self.marker, min(4 / len(general), 1))
                terms.append((_PedigreeTerms(cases, self.test == "vc"), count / counts.total()))
        if not (terms := [(each, part) for each, part in terms if each.informative]):
            raise DataError(
                "this pedigree has no information on linkage, so the power is alpha whatever the "
                "sample: the marker shows no variation in what the measured people share IBD. "
                "Identical twins, and a parent and child, share the same at every locus"
            )
        return terms

    def noncentrality(self, h2: float, r: float, theta: float) -> float:
        """The mean for one family, if an additive locus `theta` away has the share `h2`."""
        information = sum(part * each.information(r) for each, part in self._terms)
        score = h2 * sum(part * each.score(r, theta) for each, part in self._terms)
        if self.test == "sham":
            return float(chi_square(information=information, score=score))
        share = float(estimate(information=information, score=score))
        return sum(part * each.loss(r, share) for each, part in self._terms)

    def sampling_error(self, r: float) -> float:
        """The relative standard error of the information; 0 if no shape's cases are a sample."""
        variance = sum(part**2 * each.sampling_variance(r) for each, part in self._terms)
        information = sum(part * each.information(r) for each, part in self._terms)
        return float(np.sqrt(variance) / information)


planned_pedigrees = lru_cache(maxsize=2)(PlannedPedigrees)


@lru_cache(maxsize=2)
def _eigenvalues(families: Families) -> Floats:
    """The smallest and the largest eigenvalue of twice the kinship, in any of the shapes."""
    spectra = [np.linalg.eigvalsh(shape.relationship) for shape, _ in families]
    values = np.concatenate(spectra)
    return np.array([max(values.min(), _NO_SHARING), values.max()])


def largest_additive_share(families: Families, r: Floats) -> Floats:
    """The h2 at which R - h2 A stops being positive definite; 0 or less if R itself is not."""
    values = _eigenvalues(families)
    return np.asarray(((1 + 2 * r[:, None] * (values - 1)) / values).min(axis=1))
