"""Listed families of sibs: Cockerham and Weir's contrasts term by term, and all trait outcomes."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import permutations, product
from math import lcm, prod

from sibkit.verify.enumeration.regression import centred, dot, draw, mean

Values = Sequence[int]


def scores(rng: random.Random, size: int) -> list[int]:
    """Small whole numbers, of which at least three differ if there is room."""
    values = rng.sample(range(5), min(size, 3))
    return values + [rng.randrange(5) for _ in range(size - len(values))]


def deviations(values: Values) -> list[Fraction]:
    return centred([Fraction(value) for value in values])


def sum_of_products(*columns: Values) -> Fraction:
    """The sum over sibs of the product of their deviations in these columns."""
    sibs = zip(*map(deviations, columns), strict=True)
    return sum((prod(sib, start=Fraction(1)) for sib in sibs), Fraction(0))


def power_sums(**columns: Values) -> dict[str, Fraction]:
    """The sums of squares and fourth powers of each column, and of its products with the first."""
    sums = {}
    (first, x), *_ = columns.items()
    for name, y in columns.items():
        sums[f"sum_{name}2"] = sum_of_products(y, y)
        sums[f"sum_{name}4"] = sum_of_products(y, y, y, y)
        if name != first:
            sums[f"sum_{first}{name}"] = sum_of_products(x, y)
            sums[f"sum_{first}2{name}2"] = sum_of_products(x, x, y, y)
    return sums


def sib_function(sibs: int, x: Values, y: Values) -> Fraction:
    """C2, C3 or C4. ZeroDivisionError if the family is too small for it."""
    first, second = {2: (0, 1), 3: (0, 2), 4: (2, 3)}[sibs]
    terms = [
        ((x[chosen[0]] - x[chosen[1]]) * (y[chosen[first]] - y[chosen[second]])) ** 2
        for chosen in permutations(range(len(x)), sibs)
    ]
    return Fraction(sum(terms), len(terms))


def h3(x: Values, y: Values) -> Fraction:
    return sib_function(2, x, y) - sib_function(3, x, y)


def h4(x: Values, y: Values) -> Fraction:
    return sib_function(2, x, y) - 2 * sib_function(3, x, y) + sib_function(4, x, y)


def mean_fourth_difference(x: Values) -> Fraction:
    return mean([Fraction(a - b) ** 4 for a, b in permutations(x, 2)])


@dataclass(frozen=True)
class Law:
    """The distribution of a sib's trait: a whole number with these chances, times sqrt(`scale`)."""

    chances: Mapping[int, Fraction]
    scale: Fraction = Fraction(1)

    def mean(self, size: int, degree: int, function: Callable[[Values], Fraction]) -> Fraction:
        """The mean of a function of that even degree, over every outcome of a family."""
        common = lcm(*(chance.denominator for chance in self.chances.values()))
        weights = [int(chance * common) for chance in self.chances.values()]
        values = [function(each) for each in product(self.chances, repeat=size)]
        total = dot([Fraction(prod(each)) for each in product(weights, repeat=size)], values)
        return Fraction(total, common**size) * self.scale ** (degree // 2)

    def variance(self, size: int, quadratic: Callable[[Values], Fraction]) -> Fraction:
        quadratic = cache(quadratic)
        squares = self.mean(size, 4, lambda y: quadratic(y) ** 2)
        return squares - self.mean(size, 2, quadratic) ** 2

    def moments(self) -> dict[str, Fraction]:
        centre = sum(value * chance for value, chance in self.chances.items())
        return {
            "sigma2": self.mean(1, 2, lambda y: Fraction(y[0] - centre) ** 2),
            "mu4": self.mean(1, 4, lambda y: Fraction(y[0] - centre) ** 4),
        }


def law(rng: random.Random, fixed: Mapping[str, Fraction]) -> Law:
    """A symmetric law with the moments asked for, or else a skew one."""
    if not fixed.get("sigma2") and not fixed.get("mu4"):
        chance = draw(rng, 0, 1, 7)
        return Law({0: chance, rng.randint(1, 3): 1 - chance})
    sigma2 = fixed.get("sigma2") or Fraction(1)
    mu4 = fixed.get("mu4") or 2 * sigma2**2
    tail = sigma2**2 / mu4 / 2
    return Law({-1: tail, 0: 1 - 2 * tail, 1: tail}, mu4 / sigma2)
