"""What the enumerator evaluates: expression trees of its own.

Nodes compare by identity, so that a large shared tree is a cheap key. Build them with `shared`.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple


class NotEnumerableError(ValueError):
    """The expression has a meaning that listing outcomes cannot reach."""


class Variable(NamedTuple):
    """A discrete random variable of a sibship. Sibs count from 0.

    At the trait locus: `G` (count of the allele of frequency p), `g`, and `pit` of a pair.
    At the marker: `pim` of a pair; `M`, the genotype of a sib, FATHER or MOTHER; `data`, all that
    was typed; `Im`, what the data say of inheritance; `pihat` of a pair; and `h`, the probability
    given the data that the pairs among `sibs` share `counts` alleles.
    """

    kind: str
    sibs: tuple[int, ...] = ()
    counts: tuple[int, ...] = ()


FATHER, MOTHER = -2, -1
AT_TRAIT_LOCUS = ("G", "g", "pit")


@dataclass(frozen=True, eq=False)
class Expression:
    @property
    def parts(self) -> tuple["Expression", ...]:
        return ()

    @cached_property
    def variables(self) -> frozenset[Variable]:
        """The discrete variables on whose outcome the value depends."""
        return frozenset().union(*(part.variables for part in self.parts))

    @cached_property
    def leaves(self) -> frozenset["Expression"]:
        """Everything at the tips of the tree, whether or not it is averaged out."""
        if not self.parts:
            return frozenset([self])
        return frozenset().union(*(part.leaves for part in self.parts))


@dataclass(frozen=True, eq=False)
class Constant(Expression):
    value: Fraction


@dataclass(frozen=True, eq=False)
class Parameter(Expression):
    name: str


@dataclass(frozen=True, eq=False)
class Result(Expression):
    """A named result that a module of `topics` computes by brute force."""

    name: str


@dataclass(frozen=True, eq=False)
class TraitValue(Expression):
    sib: int


@dataclass(frozen=True, eq=False)
class Discrete(Expression):
    variable: Variable

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset([self.variable])


@dataclass(frozen=True, eq=False)
class Operation(Expression):
    """Arithmetic, a function such as sqrt, or a comparison, whose value is 0 or 1."""

    operator: str
    operands: tuple[Expression, ...]

    @property
    def parts(self) -> tuple[Expression, ...]:
        return self.operands


@dataclass(frozen=True, eq=False)
class Total(Expression):
    """The sum of `body` times probability, over the families in which all `events` occur and the
    variables `given` have the values that they have outside."""

    body: Expression
    events: tuple[Expression, ...]
    given: tuple[Variable, ...]

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.body, *self.events, *(shared(Discrete, variable) for variable in self.given))

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset(self.given)


@dataclass(frozen=True, eq=False)
class Changed(Expression):
    """`body` with parameters replaced all at once, and perhaps under another design."""

    body: Expression
    parameters: tuple[tuple[str, Expression], ...]
    sibs: int | None = None
    marker: str | None = None
    typed_parents: bool | None = None

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.body, *(value for _, value in self.parameters))


@lru_cache(maxsize=200_000)
def shared(kind: Callable[..., Expression], *fields: Hashable) -> Expression:
    """The node of this kind with these fields, made once."""
    return kind(*fields)


def constant(value: int | Fraction) -> Expression:
    return shared(Constant, Fraction(value))


def apply(operator: str, *operands: Expression) -> Expression:
    return shared(Operation, operator, operands)


@dataclass(frozen=True)
class Condition:
    """What follows the bar: events, and variables of which the answer is to be a function."""

    events: tuple[Expression, ...] = ()
    given: tuple[Variable, ...] = ()

    def mean(self, body: Expression, *only_if: Expression) -> Expression:
        total = shared(Total, body, (*self.events, *only_if), self.given)
        return apply("/", total, shared(Total, constant(1), self.events, self.given))

    def covariance(self, first: Expression, second: Expression) -> Expression:
        joint = self.mean(apply("*", first, second))
        return apply("-", joint, apply("*", self.mean(first), self.mean(second)))

    def correlation(self, first: Expression, second: Expression) -> Expression:
        variances = apply("*", self.covariance(first, first), self.covariance(second, second))
        return apply("/", self.covariance(first, second), apply("sqrt", variances))
