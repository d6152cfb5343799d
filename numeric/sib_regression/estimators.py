"""Two fits of one model: sibs with the sharing pi have the correlation c2 + h2 pi.

Both solve for the additive, shared and own variances by quadratic forms in each sibship's
residuals, so both get their standard errors in the same way. Estimates are not held to 0 to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sibkit.numeric.study import Floats

_MOST_STEPS = 200
_SETTLED = 1e-12  # the squared length of a step, in standard errors


@dataclass(frozen=True, eq=False)
class SibshipArrays:
    """The sibships of one size."""

    trait: Floats  # (sibships, sibs), about its least-squares fit, with a variance near 1
    design: Floats  # (sibships, sibs, columns), for the mean and the covariates
    sharing: Floats  # (sibships, sibs, sibs), with 1 on the diagonal

    @property
    def components(self) -> Floats:
        """What the additive, shared and own variances multiply: (3, sibships, sibs, sibs)."""
        own = np.eye(self.trait.shape[1])
        return np.stack(np.broadcast_arrays(self.sharing, 1.0, own))

    def covariance(self, variances: Floats) -> Floats:
        additive, shared, own = variances
        return np.asarray(additive * self.sharing + shared + own * np.eye(self.trait.shape[1]))


@dataclass(frozen=True)
class Estimate:
    """Shares of the trait's variance, with standard errors; NaN where there is no estimate."""

    h2: float = np.nan
    h2_se: float = np.nan
    c2: float = np.nan
    c2_se: float = np.nan


def by_regression(groups: Sequence[SibshipArrays]) -> Estimate:
    """Haseman and Elston's: every pair's squared difference on its sharing, and the variance."""
    forms = []
    for group in groups:
        own = np.eye(group.trait.shape[1])
        # r'Lr sums the pairs' squared differences, weighted by their sharing or by 1.
        weights = group.components[:2] * (1 - own)
        laplacians = weights.sum(axis=3, keepdims=True) * own - weights
        forms.append(np.concatenate([laplacians, group.components[2:]]))
    residuals = [group.trait for group in groups]
    return _estimate(groups, forms, residuals)


def by_likelihood(groups: Sequence[SibshipArrays]) -> Estimate:
    """The maximum of the normal likelihood, with the covariates, by Fisher's scoring."""
    variances = np.array([0, 0, 1.0])
    height, inverses, residuals = _profile(groups, variances)
    for _ in range(_MOST_STEPS):
        forms = [v @ group.components @ v for group, v in zip(groups, inverses, strict=True)]
        slopes, observed = _equations(groups, forms, residuals)
        if not np.linalg.cond(slopes) < 1e13:  # a sibship's covariance has become singular
            break
        step = np.linalg.solve(slopes, observed) - variances
        promised = step @ slopes @ step / 2
        if promised < _SETTLED:
            return _estimate(groups, forms, residuals)
        for share in 0.5 ** np.arange(30):
            trial = _profile(groups, variances + share * step)
            if trial[0] >= height + share * promised / 4 - 1e-13 * abs(height):
                variances, (height, inverses, residuals) = variances + share * step, trial
                break
        else:
            break
    return Estimate()


def _profile(
    groups: Sequence[SibshipArrays], variances: Floats
) -> tuple[float, list[Floats], list[Floats]]:
    """The log-likelihood at the best coefficients, the inverse covariances, and the residuals."""
    covariances = [group.covariance(variances) for group in groups]
    try:
        roots = [np.linalg.cholesky(covariance) for covariance in covariances]
    except np.linalg.LinAlgError:
        return -np.inf, [], []
    inverses = [np.asarray(np.linalg.inv(covariance), np.float64) for covariance in covariances]
    width = groups[0].design.shape[2]
    normal, right = np.zeros((width, width)), np.zeros(width)
    for group, inverse in zip(groups, inverses, strict=True):
        weighted = (inverse @ group.design).reshape(-1, width)
        normal += weighted.T @ group.design.reshape(-1, width)
        right += weighted.T @ group.trait.ravel()
    coefficients = np.linalg.lstsq(normal, right)[0]
    residuals = [group.trait - group.design @ coefficients for group in groups]
    height = -sum(
        np.log(root.diagonal(axis1=1, axis2=2)).sum() + _quadratic(inverse, residual).sum() / 2
        for root, inverse, residual in zip(roots, inverses, residuals, strict=True)
    )
    return float(height), inverses, residuals


def _quadratic(forms: Floats, residuals: Floats) -> Floats:
    return np.asarray(np.einsum("...fij,fi,fj->...f", forms, residuals, residuals))


def _equations(
    groups: Sequence[SibshipArrays], forms: Sequence[Floats], residuals: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """What each variance adds to the expected sum of each form, and the sums observed."""
    slopes, observed = np.zeros((3, 3)), np.zeros(3)
    for group, form, residual in zip(groups, forms, residuals, strict=True):
        slopes += form.reshape(3, -1) @ group.components.reshape(3, -1).T
        observed += _quadratic(form, residual).sum(axis=1)
    return slopes, observed


def _estimate(
    groups: Sequence[SibshipArrays], forms: Sequence[Floats], residuals: Sequence[Floats]
) -> Estimate:
    """The variances at which each of three forms has its expected sum, as shares of their total.

    A standard error is the larger of two. One holds for normal traits, however few the sibships;
    the other, a sandwich over sibships, holds for any trait if they are many.
    """
    slopes, observed = _equations(groups, forms, residuals)
    variances = np.asarray(np.linalg.solve(slopes, observed), np.float64)
    shares = variances[:2] / variances.sum()
    gradient = (np.eye(3)[:2] - shares[:, None]) / variances.sum()
    weights = gradient @ np.linalg.inv(slopes)
    normal, sandwich = np.zeros(2), np.zeros(2)
    for group, form, residual in zip(groups, forms, residuals, strict=True):
        influence = np.tensordot(weights, form, 1)
        product = influence @ group.covariance(variances)
        normal += 2 * np.einsum("kfij,kfji->k", product, product)
        excess = _quadratic(influence, residual) - np.einsum("kfii->kf", product)
        sandwich += (excess**2).sum(axis=1)
    h2_se, c2_se = np.sqrt(np.maximum(normal, sandwich)).tolist()
    return Estimate(float(shares[0]), h2_se, float(shares[1]), c2_se)
