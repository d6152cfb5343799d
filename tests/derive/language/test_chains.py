import pytest

from sibkit.derive import QueryError
from sibkit.derive.language.chains import sides_of


@pytest.mark.parametrize(
    ("text", "sides"),
    [
        ("p", "=p"),
        ("b <- P(G1=2) # b = 1", "=b =P(G1=2)"),
        (r"\[ t &= a \\ &\approx 0.5, \]", "=t =a ≈0.5"),
        (r"0 \le \left(p\right) < 1", "=0 <=(p) <1"),
        (r"\boxed{t = \frac{a}{d}}", r"=t =\frac{a}{d}"),
        (r"\leq 1", "<=1"),
    ],
)
def test_a_chain_is_cut_at_its_outer_signs(text, sides):
    assert " ".join(side.relation + side.words for side in sides_of(text)) == sides


def test_a_side_cannot_be_empty():
    with pytest.raises(QueryError, match="cannot stand here"):
        sides_of("a = = d")


LABELS = [
    *("cov_{(FS)}", "Cov(FS)", r"\text{cov}_{\text{FS}}", r"\sigma^2_{G}(x, y)", r"\hat{b}_{OP}"),
    *("r_MZ", "σ²(FS)", r"\bar Y", "my.slope", r"{\sigma}_{FS}^{2}", "cov_(FS)", "E[X]"),
]


@pytest.mark.parametrize("text", [*LABELS, "2cov_{FS}", "cov/V", "Var(X)^2", "t+1", "-b", "8"])
def test_a_label_is_one_symbol(text):
    assert sides_of(text)[0].looks_like_a_label == (text in LABELS)
