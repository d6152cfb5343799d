"""Single-edit mutants of proved claims, for the mutation test and for benchmarks/hints.py."""

from dataclasses import replace
from fractions import Fraction

from sibkit.derive.errors import QueryError
from sibkit.derive.genetics.variables import variable
from sibkit.derive.language.syntax import Call, Event, Name, Number, Op, names_in, unparse
from sibkit.verify.crosscheck.both_routes import CrossCheck
from sibkit.verify.crosscheck.valuation import agree
from sibkit.verify.hints.trees import at, parts, with_part

KINDS = ("sign", "coefficient", "exponent", "symbol")
PARAMETERS = ("p", "q", "a", "d", "theta", "psi", "sigma_e2", "sigma_g2", "sigma_d2")


def mutable(findings):
    """The proved claims that are one identity under one model."""
    return [
        finding
        for finding in findings
        if finding.verdict == "proved" and len(finding.claim.models) == 1
        if not (finding.claim.over or finding.claim.limit or finding.claim.relation)
    ]


def _in_a_condition(tree, path):
    return any(isinstance(at(tree, path[:n]), Event) for n in range(len(path) + 1))


def _edits(tree, kind, rng):
    names = names_in(tree)
    for path, part in parts(tree):
        parent = at(tree, path[:-1]) if path else None
        if _in_a_condition(tree, path) or (isinstance(parent, Call) and part in parent.given):
            continue
        is_exponent = any(
            isinstance(above := at(tree, path[:n]), Op) and above.op == "**" and path[n] == 1
            for n in range(len(path))
        )
        is_term = parent is None or (isinstance(parent, Op) and parent.op == "+")
        if is_exponent:
            if kind == "exponent" and isinstance(part, Number) and parent.op == "**":
                yield path, Number(part.value + rng.choice((-1, 1, 2)))
        elif kind == "sign" and is_term:
            negated = isinstance(part, Op) and part.op == "neg"
            yield path, part.operands[0] if negated else Op("neg", (part,))
        elif kind == "coefficient" and isinstance(part, Number):
            yield path, Number(rng.choice((part.value + 1, 2 * part.value + 3, 3 * part.value + 1)))
        elif kind == "coefficient" and is_term:
            yield path, Op("*", (Number(Fraction(rng.choice((2, 3, 4)))), part))
        elif kind == "exponent" and isinstance(part, Name) and getattr(parent, "op", "") != "**":
            yield path, Op("**", (part, Number(Fraction(2))))
        elif kind == "symbol" and isinstance(part, Name):
            pool = {n for n in names if bool(variable(n)) == bool(variable(part.name))}
            pool |= set() if variable(part.name) else set(PARAMETERS)
            pool = [n for n in sorted(pool - {part.name, "Im"}) if n[0] not in "AMT"]
            if pool:
                yield path, Name(rng.choice(pool))


def mutant(finding, kind, rng):
    """The claim with one edit of this kind in its printed side, and whether that alters the
    function, as the enumerator alone finds. None if there is no such edit that has a value."""
    edits = list(_edits(finding.printed, kind, rng))
    if not edits:
        return None
    changed = with_part(finding.printed, *rng.choice(edits))
    try:
        trial = CrossCheck.of(finding.model, finding.printed, changed)
    except QueryError:  # it divides by zero, or is beyond the engine's limits
        return None
    seeds = range(101, 109 if trial.results else 104)  # a small instance often holds a 0
    readings = (reading for seed in seeds for reading in trial.readings(seed))
    pairs = list(filter(None, map(trial.enumerated, readings)))
    if not pairs:
        return None
    claim = replace(
        finding.claim,
        query=unparse(finding.query),
        printed=(unparse(changed),),
        rounding="exact",
        symbols={},
        abbreviations={},
    )
    return claim, not all(agree(*pair) for pair in pairs)
