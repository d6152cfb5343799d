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
    """The verdict on a program: `matches`, `consistent`, `refuted`, `failed` or `undecided`.

    `worst_error` is the largest relative error at the `points` tried, and `worst_point` is where
    it occurs; where the answer is 0, the error is absolute. `failure` says what the function did
    instead of returning a number. In the `counterexample`, `printed` is what it returned.
    """

    points: int = 0
    worst_error: float | None = None
    worst_point: Mapping[str, Fraction] | None = None
    failure: str = ""
