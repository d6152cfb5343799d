"""The tests by name, as `scan` and `simulate` choose them: `trio:16`, `wang-huang:f=0.25:rank`."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np

from sibkit.numeric.errors import DataError
from sibkit.numeric.linkage.result import Result
from sibkit.numeric.linkage.sibships import SibData, Sibships
from sibkit.numeric.names_of_tests import PEDIGREE_TESTS, scan_name

Option = tuple[str, Any]


@dataclass(frozen=True)
class LinkageTestEntry:
    """A test: its function, the data that it reads, and the words that choose its variants."""

    module: str
    function: str
    summary: str
    variants: str = ""
    needs: tuple[str, ...] = ("pihat",)
    words: Mapping[str, Option] = field(default_factory=dict)
    numbers: tuple[str, ...] = ()
    every: tuple[str, ...] = ()  # what the variant `all` stands for


_CONTRASTS = ("t3u", "t6u", "t3w", "t6w")
_TAILS: dict[str, Option] = {"t": ("student", True), "normal": ("student", False)}

TESTS: Mapping[str, LinkageTestEntry] = {
    "he": LinkageTestEntry(
        "haseman_elston",
        "he",
        "Haseman-Elston regression on all full-sib pairs",
        "t (Student's t) or normal; by default, t below 30 pairs",
        words=_TAILS,
    ),
    "spearman": LinkageTestEntry("ranks", "spearman", "Spearman's rho of pair differences and IBD"),
    "kendall": LinkageTestEntry("ranks", "kendall", "Kendall's tau of pair differences and IBD"),
    "he-ml": LinkageTestEntry(
        "likelihood",
        "he_ml",
        "Haseman and Elston's maximum-likelihood estimates",
        "additive",
        needs=("pihat", "f1"),
        words={"additive": ("additive", True)},
    ),
    "penrose": LinkageTestEntry(
        "penrose",
        "penrose",
        "Penrose's sib-pair test, on marker types",
        "original (Penrose's own variance)",
        needs=("distance",),
        words={"original": ("original", True)},
    ),
    "trio": LinkageTestEntry(
        "trio",
        "trio",
        "Blackwelder's regressions in sibships of three",
        "1 to 16 (default 3), rho0=R, t or normal, all",
        words={str(k): ("statistic", k) for k in range(1, 17)} | _TAILS,
        numbers=("rho0",),
        every=tuple(str(k) for k in (*range(1, 12), 15, 16)),
    ),
    "cockerham-weir": LinkageTestEntry(
        "within_sibships",
        "cockerham_weir",
        "Cockerham and Weir's contrasts within sibships, on marker types",
        "t3u, t6u, t3w or t6w (default); normal or estimated (default); all",
        needs=("distance",),
        words={
            **{name: ("statistic", name) for name in _CONTRASTS},
            "normal": ("normal", True),
            "estimated": ("normal", False),
        },
        every=tuple(f"{name}:{kind}" for name in _CONTRASTS for kind in ("normal", "estimated")),
    ),
    "smith": LinkageTestEntry(
        "within_sibships",
        "smith",
        "Smith's permutation test within sibships, on marker types",
        needs=("distance",),
    ),
    "wang-huang": LinkageTestEntry(
        "wang_huang",
        "wang_huang",
        "Wang and Huang's score test, or their likelihood ratio",
        "score (default) or lr, f=F (default 0.5), plain (default) or rank, rho0=R",
        words={
            "plain": ("rank", False),
            "rank": ("rank", True),
            "score": ("lr", False),
            "lr": ("lr", True),
        },
        numbers=("f", "rho0"),
    ),
    "he-com": LinkageTestEntry(
        "wang_huang",
        "he_com",
        "the combined regression of squared sums and differences",
        "rho0=R, mean=M, variance=V, t or normal",
        words=_TAILS,
        numbers=("rho0", "mean", "variance"),
    ),
}

_DATA = {
    "pihat": "each pair's IBD sharing",
    "f1": "each pair's probability of one allele IBD",
    "distance": "the sibs' marker types",
    "states": "the chances of each sibship's joint IBD states",
}


@dataclass(frozen=True)
class Test:
    """A test with its options chosen. `label` names it in results."""

    __test__ = False  # pytest would take the name for a test case

    label: str
    name: str
    options: tuple[Option, ...] = ()

    @property
    def on_joint_states(self) -> bool:
        """Whether this is `wang-huang:lr`, which reads whole sibships' IBD, and not pairs'."""
        return ("lr", True) in self.options

    @property
    def needs(self) -> frozenset[str]:
        """The fields of `SibData`, besides the trait, that the test reads."""
        if self.on_joint_states:
            return frozenset({"states"})
        dominance = ("f1",) if dict(self.options).get("f", 0.5) != 0.5 else ()
        return frozenset(TESTS[self.name].needs + dominance)

    def run(self, data: SibData) -> Result:
        """The test's results on `data`."""
        entry = TESTS[self.name]
        arrays = {name: getattr(data, name) for name in sorted(self.needs)}
        for name, array in arrays.items():
            if array is None:
                raise DataError(f"the test {self.label} needs {_DATA[name]} ({name})")
        options = {key: value for key, value in self.options if key != "lr"}
        module, name = entry.module, entry.function
        if self.on_joint_states:
            module = name = "wang_huang_lr"
            if "rho0" in options:
                raise DataError("wang-huang:lr fits the sib correlation, so it takes no rho0")
        function = getattr(import_module(f"{__package__}.{module}"), name)
        result: Result = function(data.trait, sizes=data.sibships, **arrays, **options)
        return result


def parse_tests(text: str, others: Sequence[str] = ()) -> list[Test]:
    """The tests of a list with commas, each once; `trio:all` stands for all of its variants.

    >>> [test.label for test in parse_tests("he, trio:16")]
    ['he', 'trio:16']
    """
    tests = []
    for item in text.split(","):
        name, *words = _words(item)
        if words == ["all"] and name in TESTS and TESTS[name].every:
            tests += [parse_test(f"{name}:{variant}") for variant in TESTS[name].every]
        else:
            tests.append(parse_test(item, others))
    return list(dict.fromkeys(tests))


def parse_any_tests(text: str) -> list[Test]:
    """As `parse_tests`, with the tests of whole pedigrees too."""
    tests: list[Test] = []
    for item in text.split(","):
        name, colon, _ = item.strip().lower().partition(":")
        if name in PEDIGREE_TESTS and colon:
            raise DataError(f"the test {name} has no variants, so {item!r} means nothing")
        known = name in PEDIGREE_TESTS
        tests += [Test(name, name)] if known else parse_tests(item, list(PEDIGREE_TESTS))
    return list(dict.fromkeys(tests))


def parse_test(text: str, others: Sequence[str] = ()) -> Test:
    """The test that `text` names. `others` are tests run elsewhere, for the error message.

    >>> parse_test("wang-huang:f=0.25:rank").options
    (('f', 0.25), ('rank', True))
    """
    name, *words = _words(text)
    if name not in TESTS:
        known = [*TESTS, *others]
        close = difflib.get_close_matches(name, known, 1) if name not in known else []
        hint = f"did you mean {close[0]}? The" if close else "the"
        raise DataError(f"there is no test {text.strip()!r}; {hint} tests are {', '.join(known)}")
    options: dict[str, Any] = {}
    for word in words:
        key, value = _option(name, word)
        if key in options:
            raise DataError(f"in the test {text.strip()!r}, {word!r} repeats an earlier choice")
        options[key] = value
    test = Test(":".join([name, *words]), name, tuple(sorted(options.items())))
    if options:  # a run on no data checks their values before any real work is done
        nothing = np.zeros(0)
        test.run(SibData(Sibships.of([]), nothing, nothing, nothing, nothing, ()))
    return test


def _words(text: str) -> list[str]:
    name, *words = ("".join(word.split()) for word in text.lower().replace("_", "-").split(":"))
    return [scan_name(name), *words]


def _option(name: str, word: str) -> Option:
    entry = TESTS[name]
    if word in entry.words:
        return entry.words[word]
    key, _, value = word.partition("=")
    if key in entry.numbers:
        above, slash, below = value.partition("/")
        try:
            number = float(above) / (float(below) if slash else 1)
        except (ValueError, ZeroDivisionError):
            number = math.nan
        if not math.isfinite(number):
            raise DataError(f"in the test {name}, {key}= needs a number, not {value!r}")
        return key, number
    if word == "all" and entry.every:
        raise DataError(f"{name}:all stands for several tests: name one here, or give it alone")
    if not entry.variants:
        raise DataError(f"the test {name} has no variants, so {word!r} means nothing")
    raise DataError(f"the test {name} has no variant {word!r}; it has {entry.variants}")
