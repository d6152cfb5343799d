"""What a scan is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass

from sibkit.numeric.ibd.pedigree import BITS
from sibkit.numeric.linkage.registry import Test, parse_any_tests

PerTrait = float | Sequence[float] | None


@dataclass(frozen=True)
class Settings:
    """The tests, the traits and the places of a scan.

    `Settings(tests=("he", "sham"), grid=2, heritability=0.6)` runs two tests on every trait at
    every second centimorgan. `mean`, `variance` and `heritability` describe the population for
    `sham`, after covariates and transformations: one number for all traits, or one for each.
    """

    tests: Sequence[str] = ("he",)
    traits: Sequence[str] = ()  # all of them, if none is named
    covariates: Sequence[str] = ()
    singlepoint: bool = False
    grid: float | None = None  # centimorgans; None is at the markers
    mean: PerTrait = None  # None is estimated from the sample
    variance: PerTrait = None
    heritability: PerTrait = None
    winsorise: float | None = None  # standard deviations
    normalise: bool = False
    bits: int = BITS
    error: float | None = None  # the chance that a genotype is wrong
    check_relatives: bool = True  # whether to run the quick check of declared relationships
    dense: bool = False  # allow for disequilibrium, and estimate `error` if it is None

    def parsed_tests(self) -> list[Test]:
        """Each test once, in the order asked for."""
        return parse_any_tests(",".join(names_of(self.tests)))


def names_of(names: Sequence[str]) -> list[str]:
    """A lone string is one name, not a sequence of letters."""
    return [names] if isinstance(names, str) else list(names)
