"""What the settings of a figure mean: the design that a paper describes, and its analysis.

Besides each paper's own keys, every figure has a `test`; a `measure`, which is `power` (at level
`alpha`), `chi-square` or `estimate`; and the numbers `their_replicates` and `replicates` (ours).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, replace

import numpy as np
from scipy.special import fdtrc

from sibkit.numeric.linkage.haseman_elston import pair_regression
from sibkit.numeric.linkage.result import Result
from sibkit.numeric.shapes import named_shape, sibship
from sibkit.numeric.simulation.analysis import Analysis
from sibkit.numeric.simulation.design import Design, Marker, Selection, Trait
from sibkit.numeric.simulation.replicates import Statistic
from sibkit.numeric.simulation.sample import Sample
from sibkit.numeric.study import Floats
from sibkit.verify.simulated.tables import Settings


def _blackwelder(settings: Settings) -> Design:
    """Sections 3.2, 3.3 and 4.3: a and d with sigma_e2 = 1, or else h2 and d/a."""
    p, u, errors = float(settings["p"]), float(settings["u"]), settings["errors"]
    if "h2" in settings:
        trait = Trait.of(float(settings["h2"]), p, float(settings["dominance"]), errors=errors)
    else:
        trait = Trait(p, float(settings["a"]), float(settings["d"]), residual=0.5, errors=errors)
    marker = Marker(frequencies=(u, 1 - u), theta=float(settings["theta"]))
    return Design(((sibship(int(settings["sibs"])), int(settings["n"])),), trait, marker)


def _cockerham_weir(settings: Settings) -> Design:
    """100 families of three, four and five, in each of which the marker varies."""
    p, q, h, linkage, delta = (float(settings[key]) for key in ("p", "q", "h", "lambda", "Delta"))
    return Design(
        families=((sibship(3), 33), (sibship(4), 34), (sibship(5), 33)),
        trait=Trait(q, a=1.0, residual=2 * q * (1 - q) * (1 - h) / h),
        marker=Marker(frequencies=(p, 1 - p), theta=(1 - linkage) / 2, disequilibrium=delta),
        variable_marker=True,
    )


def _wang_huang(settings: Settings) -> Design:
    """Trios under models 1 to 4. `stretch` multiplies the printed effects of models 3 and 4."""
    model, h = int(settings["model"]), float(settings["h"])
    if model <= 2:
        a, d = math.sqrt(3 * h / (1 - h)), 0.0
    else:
        a = math.sqrt(6 * h / (9 * (1 - h))) * float(settings.get("stretch", 1))
        d = a / 2
    trait = Trait(0.5, a, d, shared=0.5, errors="normal" if model % 2 else "chi-square")
    return Design(
        ((sibship(3), int(settings["n"])),), trait, Marker(theta=float(settings["theta"]))
    )


def _sham(settings: Settings) -> Design:
    """`selection` keeps a tenth of the families, of which "whole" is all ten tenths."""
    trait = Trait.of(float(settings["Q"]), polygenic=float(settings["G"]))
    if "t_df" in settings:
        trait = replace(trait, t_df=float(settings["t_df"]), winsorise=3.0)
    marker = Marker("perfect", theta=float(settings["theta"]))
    if settings["marker"] == "diallelic":
        marker = replace(marker, kind="codominant", typed_founders=settings["sibs"] == "cousins")
    scheme = settings.get("selection", "random")
    count = int(settings["n"]) * (10 if scheme == "whole" else 1)
    selection = None if scheme in ("random", "whole") else Selection(scheme, 0.1)
    return Design(((named_shape(settings["sibs"]), count),), trait, marker, selection)


DESIGNS: Mapping[str, Callable[[Settings], Design]] = {
    "blackwelder-1977": _blackwelder,
    "cockerham-weir-1983": _cockerham_weir,
    "wang-huang-2002": _wang_huang,
    "sham-2002": _sham,
}


def _squared_differences(sample: Sample, against: str = "pihat") -> tuple[Floats, Floats]:
    data = sample.sib_data(frozenset({against}))
    return data.sibships.difference(data.trait) ** 2, getattr(data, against)


def he_on_logarithms(sample: Sample) -> Result:
    """The regression of the logarithm of the squared difference (Blackwelder, section 3.3)."""
    return pair_regression(np.log, *_squared_differences(sample), student=False)


def he_on_least_skewed_power(sample: Sample) -> Result:
    """The regression of Y^s, for the s in 0.1, ..., 1 whose residuals are least skewed."""
    y, pihat = _squared_differences(sample)
    powers = y ** (np.arange(1, 11) / 10)[:, None, None]
    fits = pair_regression(np.asarray, powers, pihat, student=False)
    residuals = powers - fits.extras["intercept"][..., None] - fits.estimate[..., None] * pihat
    squares = residuals * residuals
    skewness = np.vecdot(squares, residuals) / squares.sum(-1) ** 1.5
    chosen = np.abs(skewness).argmin(0), np.arange(len(y))
    arrays = [field.name for field in fields(fits) if field.name not in ("extras", "notes")]
    return Result(**{name: getattr(fits, name)[chosen] for name in arrays})


def regression_on_f1(sample: Sample) -> Result:
    """The regression of the squared difference on f1 alone (Blackwelder, section 3.2)."""
    return pair_regression(np.asarray, *_squared_differences(sample, "f1"), linkage_sign=1)


def regression_on_both(sample: Sample) -> Result:
    """The regression on pihat and f1 (section 3.2); only `statistic` and `p` are its F test's."""
    (y, pihat), (_, f1) = _squared_differences(sample), _squared_differences(sample, "f1")
    design = np.stack([np.ones_like(y), pihat, f1], axis=-1)
    residuals = y - (design @ (np.linalg.pinv(design) @ y[..., None]))[..., 0]
    freedom = y.shape[-1] - 3
    f = (y.var(-1) / residuals.var(-1) - 1) * freedom / 2
    return replace(pair_regression(np.asarray, y, pihat), statistic=f, p=fdtrc(2, freedom, f))


_OWN: Mapping[str, Statistic] = {
    "he-log": he_on_logarithms,
    "he-unskewed": he_on_least_skewed_power,
    "f1-alone": regression_on_f1,
    "he-with-f1": regression_on_both,
}


def statistic_of(settings: Settings) -> Statistic:
    """The test. `sham` is told the true mean, variance and heritability unless they are set."""
    test = settings["test"]
    if test in _OWN:
        return _OWN[test]
    mean, variance, heritability = (
        float(settings[key]) if key in settings and test == "sham" else None
        for key in ("mean", "variance", "heritability")
    )
    test = "he:normal" if test == "he" else test  # Blackwelder takes the normal tail at any size
    return Analysis(test, mean, variance, heritability, bounded=False)
