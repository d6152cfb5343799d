"""What the check of a user's function finds. Reports can import this without Hypothesis."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from sibkit.verify.judging.findings import Counterexample, Finding


class FailedCall(Counterexample):
    """A point at which a function returned no number."""

    def __str__(self) -> str:
        return super().__str__().rpartition(", printed")[0] + ", and no number returned"


@dataclass(frozen=True)
class FunctionFinding(Finding):
    """The verdict on a program, as `check_function` returns it.

    This is a `Finding` whose verdict is "matches", "consistent", "refuted", "failed" or
    "undecided". In its `counterexample`, `printed` is what the program returned.

    Attributes:
        points: The number of points that were tried.
        worst_error: The largest relative error at those points. Where the right answer is 0, the
            error is absolute.
        worst_point: The point at which that error arose.
        failure: What the program did instead of returning a number, if it failed.

    Example:
        >>> from sibkit.verify import check_function
        >>> finding = check_function(lambda p: 2 * p * (1 - p), "Var(G[1])")
        >>> finding.verdict, finding.worst_error < 1e-9
        ('matches', True)
    """

    points: int = 0
    worst_error: float | None = None
    worst_point: Mapping[str, Fraction] | None = None
    failure: str = ""
