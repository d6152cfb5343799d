"""From a word as it is written in papers and programs to the names of the language."""

import difflib
import re
from collections.abc import Collection

from sibkit.derive import registry
from sibkit.derive.syntax import FUNCTIONS
from sibkit.derive.variables import TRAIT_GENOTYPES, marker_genotype, variable

_WORDS = {"Im", "pi", "v", "sibs", "marker", "parents", *TRAIT_GENOTYPES}

SQUARED = ("sigma", "h")  # stems of the symbols that are written as squares

_MODULES = ("math", "Math", "np", "numpy", "sp", "sympy")
_FUNCTIONS = {
    **{name: name for name in (*FUNCTIONS, "pow")},
    **{"V": "Var", "var": "Var", "cov": "Cov", "corr": "Corr", "cor": "Corr", "Cor": "Corr"},
    **{"Pr": "P", "ln": "log"},
    **{f"{m}.{f}": f for m in _MODULES for f in ("sqrt", "exp", "log")},
    **{f"{m}.{f}": "pow" for m in _MODULES for f in ("pow", "power")},
}

# Keys have no underscores. Blackwelder numbers the pairs 12, 13 and 23 as 1, 2 and 3, and both
# founding papers index a lone pair by j.
_PAIRS = {"": "12", "j": "12", "1": "12", "2": "13", "3": "23"}
_ALIASES = {
    **{"c": "theta", "lambda": "theta", "Psi": "psi", "Theta": "theta", "rhoo": "rho0"},
    **{"pijt": "pit12", "pijm": "pim12", "pihatjm": "pihat12"},
    **{"pij": "pit12", "pitj": "pit12", "pimj": "pim12"},
    **{f"{m}.pi": "pi" for m in _MODULES},
    # Not sigma_E, which is one person's environmental variance to most readers.
    **{f"sigma{k.upper()}{square}": f"sigma_{k}{square}" for k in "adg" for square in ("", "2")},
    **{"zalpha": "z_alpha", "zpower": "z_power"},
    **{
        stem + index: stem + pair
        for stem in ("Y", "pihat", "pit", "pim")
        for index, pair in _PAIRS.items()
    },
    **{f"f{k}{index}": f"f{k}_{pair}" for k in "012" for index, pair in _PAIRS.items()},
    **{f"fj{k}": f"f{k}_12" for k in "012"},
}

_SIDE_BY_SIDE = frozenset("pqaduvcn")  # letters that may be run together, as in 2pq


def _known(name: str, own: Collection[str]) -> bool:
    return bool(
        name in own
        or name in _WORDS
        or name in registry.parameters()
        or registry.result(name)
        or variable(name)
        or marker_genotype(name)
    )


def function_named(word: str) -> str | None:
    return _FUNCTIONS.get(word)


def variance_named(name: str, own: Collection[str]) -> str | None:
    """For `sigma_e`, which is no symbol, the symbol `sigma_e2` of its square."""
    is_root = name.startswith(SQUARED) and not _known(name, own)
    return f"{name}2" if is_root and _known(f"{name}2", own) else None


def name_of(word: str, own: Collection[str]) -> str | None:
    """The one name that `word` spells. `own` names are the caller's, and come first."""
    bare = word.replace("_", "")
    spellings = [word, bare]
    if match := re.fullmatch(r"sigma(2?)\.?([A-Za-z])(2?)", bare):
        spellings.append(f"sigma_{match[2]}{match[1]}{match[3]}")
    if match := re.fullmatch(r"(f[012])([1-9]{2})", bare):
        spellings.append(f"{match[1]}_{match[2]}")
    for accepted in (own.__contains__, lambda name: _known(name, own) or variance_named(name, own)):
        for spelling in spellings:
            if accepted(spelling):
                return spelling
    return _ALIASES.get(bare)


def names_of(word: str, head: int, own: Collection[str], called: bool) -> list[str] | None:
    """The names that `word` runs together, as in `pq` or `ψuv`.

    `head` is the length of a Greek letter's name at the start. If `called`, a bracket follows,
    and the last name may be a function's.
    """
    if called and word not in own and function_named(word):
        return [word]
    if whole := name_of(word, own):
        return [whole]
    for cut in range(min(len(word) - 1, 16), max(head - 1, 0), -1):
        first, rest = word[:cut], word[cut:]
        if not rest[0].isalpha() or first.endswith("_") or not (head or _short(first, own)):
            continue
        name = name_of(first, own)
        others = names_of(rest, 0, own, called) if name and len(rest) <= 16 else None
        last_fits = head or _short(rest, own) or (called and function_named(rest))
        if name and others and (len(others) > 1 or last_fits):
            return [name, *others]
    return None


def _short(word: str, own: Collection[str]) -> bool:
    """Whether the word is one letter, with a subscript or without."""
    letter = word[0] in _SIDE_BY_SIDE or word in own or word.replace("_", "") in own
    letter = letter or word[:2] in ("Y_", "f_", "x_", "g_", "h_")
    return letter and bool(re.fullmatch(r"[A-Za-z](_?[0-9]+|_[A-Za-z])?", word))


def unknown(name: str, own: Collection[str] = ()) -> str:
    """The message for a name that means nothing, with a suggestion if one is near."""
    if function_named(name):
        return f"{name} is a function, so a bracket must follow it"
    digits = "".join(re.findall(r"[1-9]", name))[-2:]
    pair = digits if variable(f"Y{digits}") else "12"
    stems = ("Y", "S", "pit", "pim", "pihat", "f0_", "f1_", "f2_")
    if re.fullmatch(r"(?:[pqaduv][2-9]?)*(?:[pqaduv]|psi)[2-9]", name):  # as in a PDF's text
        return f"unknown symbol {name[:40]}; write a power with ^, as in q^2"
    candidates = [
        *own,
        *(known for known in registry.parameters() if known[0].islower() or name[0].isupper()),
        *(result.replace("<k>", digits[-1:] or "1") for result in registry.results()),
        *(stem + pair for stem in stems),
        *(stem + pair[0] for stem in "xgG"),
        *("Im", "h112", "v", *FUNCTIONS),
    ]
    by_folded = {candidate.lower(): candidate for candidate in reversed(candidates)}
    near = difflib.get_close_matches(name.lower()[:40], by_folded, n=1, cutoff=0.6)
    advice = f"did you mean {by_folded[near[0]]}?" if near else "`sibkit derive --list` shows all"
    return f"unknown symbol {name[:40]}; {advice}"
