"""What a scan is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass

from sibkit.numeric.errors import DataError
from sibkit.numeric.ibd.units import BITS
from sibkit.numeric.linkage.registry import Test, parse_tests

PEDIGREE_TESTS = {
    "sham": "Sham's regression of IBD on traits, in any pedigree",
    "vc": "the variance-components likelihood ratio",
}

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

    def parsed_tests(self) -> list[Test]:
        """Each test once, in the order asked for."""
        tests: list[Test] = []
        for item in ",".join(names_of(self.tests)).split(","):
            name, colon, _ = item.strip().lower().partition(":")
            if name in PEDIGREE_TESTS and colon:
                raise DataError(f"the test {name} has no variants, so {item!r} means nothing")
            known = name in PEDIGREE_TESTS
            tests += [Test(name, name)] if known else parse_tests(item, list(PEDIGREE_TESTS))
        return list(dict.fromkeys(tests))


def names_of(names: Sequence[str]) -> list[str]:
    """A lone string is one name, not a sequence of letters."""
    return [names] if isinstance(names, str) else list(names)
