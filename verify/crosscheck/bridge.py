"""From the formula language to the enumerator's own terms. It translates, and computes nothing."""

from dataclasses import replace
from functools import lru_cache

from sibkit.derive.engine.expand import bindings, expand
from sibkit.derive.genetics import registry
from sibkit.derive.genetics.model import SWITCHES, Model
from sibkit.derive.genetics.variables import marker_genotype, variable
from sibkit.derive.language.syntax import Call, Event, Name, Node, Number, Op, unparse
from sibkit.verify.enumeration.evaluation import Point, Population, Results
from sibkit.verify.enumeration.expressions import (
    FATHER,
    MOTHER,
    Changed,
    Condition,
    Discrete,
    Expression,
    NotEnumerableError,
    Parameter,
    Result,
    TraitValue,
    Variable,
    apply,
    constant,
    shared,
)
from sibkit.verify.enumeration.marker import Genotyping, genotype


def translate(node: Node, model: Model) -> Expression:
    """The node for the enumerator, without the model's settings, which `population` applies."""
    return _unset(node, replace(model, settings=()))


@lru_cache(maxsize=8192)
def _unset(node: Node, model: Model) -> Expression:
    expanded = expand(node, model)
    for _ in bindings(model):
        assert isinstance(expanded, Call)
        expanded = expanded.arguments[0]
    return _translated(expanded)


def settings(model: Model) -> list[Changed]:
    """The model's frequencies and settings, in the order in which they take effect."""
    return [
        Changed(constant(0), ((name, _setting(value)),)) for name, value in bindings(model)[::-1]
    ]


@lru_cache(maxsize=1024)
def _setting(value: Node) -> Expression:
    return _translated(value)


def frequencies(model: Model) -> tuple[Expression, ...]:
    free = [shared(Parameter, name) for name in model.frequency_names]
    return (*free, apply("-", constant(1), apply("+", *free)))


def population(model: Model, point: Point, results: Results) -> Population:
    """The sibships of a model whose size is settled, with its free parameters at `point`."""
    design = Genotyping(model.sibs or 2, model.marker, model.typed_parents)
    families = Population(design, frequencies(model), point, results)
    for setting in settings(model):
        families = families.changed(setting)
    return families


def symbol(name: str) -> Expression:
    """The expression of a primitive name: a variable, a parameter, a computed result, or pi."""
    found = variable(name)
    if found is None:
        if name == "pi":
            return apply("pi")
        if alleles := marker_genotype(name):
            return constant(genotype(*alleles))
        return shared(
            Result if isinstance(registry.result(name), registry.Computed) else Parameter, name
        )
    sibs = tuple(sib - 1 for sib in found.sibs)
    traits = [shared(TraitValue, sib) for sib in sibs]
    match found.kind:
        case "x":
            return traits[0]
        case "e":
            return apply("-", traits[0], shared(Discrete, Variable("g", sibs)))
        case "Y" | "S":
            return apply("**", apply("-" if found.kind == "Y" else "+", *traits), constant(2))
        case "f0" | "f1" | "f2":
            return shared(Discrete, Variable("h", sibs, (int(found.kind[1]),)))
        case "Mfather" | "Mmother":
            return shared(Discrete, Variable("M", (FATHER if found.kind == "Mfather" else MOTHER,)))
    return shared(Discrete, Variable(found.kind, sibs, found.counts))


def _translated(node: Node) -> Expression:
    match node:
        case Number(value):
            return constant(value)
        case Name(name):
            return symbol(name)
        case Op(operator, operands) | Call("sqrt" | "exp" | "log" as operator, operands):
            return apply(operator, *map(_translated, operands))
        case Event(operator, left, right):
            return apply(operator, _translated(left), _translated(right))
        case Call("At"):
            return _changed(node)
    return _moment(node)


def _changed(call: Call) -> Expression:
    body, *events = call.arguments
    given = {unparse(event.left): event.right for event in events if isinstance(event, Event)}
    values = tuple((name, _translated(v)) for name, v in given.items() if name not in SWITCHES)
    sibs, marker, parents = (
        unparse(given[name]) if name in given else None for name in SWITCHES[:3]
    )
    typed = None if parents is None else parents == "typed"
    return shared(Changed, _translated(body), values, sibs and int(sibs), marker, typed)


def _moment(call: Call) -> Expression:
    arguments = [_translated(argument) for argument in call.arguments]
    events = tuple(_translated(each) for each in call.given if isinstance(each, Event))
    given: list[Variable] = []
    for known in call.given:
        if known == Name("Im"):
            # Of the data, only what they say of inheritance matters, unless genotypes are asked.
            kinds = {each.kind for part in (*arguments, *events) for each in part.variables}
            given.append(Variable("data" if kinds & {"M", "data"} else "Im"))
        elif not isinstance(known, Event):
            listed = _translated(known)
            if not isinstance(listed, Discrete):
                raise NotEnumerableError(f"the values of {unparse(known)} cannot be listed")
            given.append(listed.variable)
    condition = Condition(events, tuple(given))
    match call.function:
        case "E":
            return condition.mean(arguments[0])
        case "P":
            return condition.mean(constant(1), *arguments)
        case "Corr":
            return condition.correlation(*arguments)
    return condition.covariance(arguments[0], arguments[-1])
