"""The course's plots, as SVG. Each curve comes from the engine or from generated code."""

import io
from collections.abc import Callable, Iterable, Mapping

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sibkit.derive import Model
from sibkit.derive.answers import formula
from sibkit.numeric.planning.power import sample_size


def _curves(
    axes: Axes, name: str, xs: Iterable[float], queries: Mapping[str, tuple[str, Model]]
) -> None:
    points = [round(float(x), 6) for x in xs]
    for label, (query, model) in queries.items():
        answer = formula(query, model)
        axes.plot(points, [float(answer.at(**{name: x})) for x in points], label=label)


def _variances(axes: Axes) -> None:
    model = Model.of(set="a=1,d=1")
    names = {"total": "sigma_g2", "additive": "sigma_a2", "dominance": "sigma_d2"}
    _curves(axes, "p", np.linspace(0, 1, 81), {k: (query, model) for k, query in names.items()})
    axes.set(xlabel="frequency p of the dominant allele (a = d = 1)", ylabel="variance")


def _regression(axes: Axes) -> None:
    for label, d in (("no dominance", 0), ("complete dominance", 1)):
        model = Model.of(set=f"a=1,d={d},p=1/2,sigma_e2=1")
        _curves(axes, "pit12", (0, 0.5, 1), {label: ("E(Y12 | pit12)", model)})
        axes.lines[-1].set_marker("o")
    axes.set(xlabel="proportion IBD at the trait locus", ylabel="mean squared difference")
    axes.set(xticks=(0, 0.5, 1), ylim=(0, None))


def _information(axes: Axes) -> None:
    queries = {
        f"{marker}, {'untyped' if untyped else 'typed'} parents": (
            "Var(pihat12)/Var(pim12)",
            Model.of(marker=marker, untyped_parents=untyped),
        )
        for marker in ("codominant", "dominant")
        for untyped in (False, True)
    }
    _curves(axes, "u", np.linspace(0, 1, 81), queries)
    axes.set(xlabel="allele frequency u", ylabel="share of IBD's variance seen", ylim=(0, 0.55))


def _correlation(axes: Axes) -> None:
    pairs = {"one sib in common": "Corr(Y12, Y13)", "no sib in common": "Corr(Y12, Y34)"}
    queries = {
        f"{label}, p = {p}": (query, Model.of(set=f"a=1,d=0,p={p},sigma_e2=2*sigma_g2*(1 - h2)/h2"))
        for label, query in pairs.items()
        for p in (0.1, 0.5)
    }
    _curves(axes, "h2", np.linspace(0, 1, 41), queries)
    axes.set(xlabel="heritability of the locus", ylabel="correlation of two squared differences")


def _sibs_needed(axes: Axes, designs: Mapping[str, tuple[str, int]]) -> None:
    h2 = np.linspace(0.1, 0.9, 41)
    for label, (test, sibs) in designs.items():
        axes.semilogy(h2, sibs * sample_size(test, h2=h2, sibs=sibs), label=label)
    axes.set(xlabel="heritability of the locus", ylabel="sibs needed for 90% power")


def _designs(axes: Axes) -> None:
    larger = {f"all pairs of {sibs} sibs": ("all-pairs", sibs) for sibs in (4, 6)}
    _sibs_needed(axes, {"pairs": ("pair", 2), "trios": ("trio", 3), **larger})


def _tests(axes: Axes) -> None:
    tests = {"Haseman-Elston": "all-pairs", "score test": "sham"}
    _sibs_needed(axes, {f"{k}, {n} sibs": (test, n) for n in (2, 4) for k, test in tests.items()})


PLOTS: dict[str, Callable[[Axes], None]] = {
    "variances": _variances,
    "regression": _regression,
    "information": _information,
    "correlation": _correlation,
    "designs": _designs,
    "tests": _tests,
}


def svg(name: str) -> str:
    """The plot of this name; the same text on every run."""
    with matplotlib.rc_context({"svg.hashsalt": "sibkit", "font.size": 11}):
        figure = Figure(figsize=(6, 3.7), layout="constrained")
        axes = figure.add_subplot()
        PLOTS[name](axes)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
        axes.legend(frameon=False, fontsize=9)
        buffer = io.StringIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()
