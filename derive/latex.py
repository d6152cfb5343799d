"""A tree as LaTeX mathematics. Only the language's own symbols become markup."""

import re

from sibkit.derive import registry
from sibkit.derive.syntax import (
    ATOM,
    PRODUCT,
    Call,
    Event,
    Name,
    Node,
    Number,
    Op,
    binding,
    unparse,
)
from sibkit.derive.variables import marker_genotype, variable

_SHORTHANDS = {
    "psi": r"\psi",
    "pi": r"\pi",
    "Im": "I_m",
    **{f"sigma_{k}2": rf"\sigma_{k}^2" for k in "gad"},
}
_KINDS = {
    "pihat": r"\hat{{\pi}}_{{{}}}",
    "pit": r"\pi_{{t,{}}}",
    "pim": r"\pi_{{m,{}}}",
    "Mfather": r"M_{{\mathrm{{father}}}}",
    "Mmother": r"M_{{\mathrm{{mother}}}}",
    **{f"f{k}": f"f_{{{{{k},{{}}}}}}" for k in "012"},
}
_RELATIONS = {"!=": r"\ne", "<=": r"\le", ">=": r"\ge"}


def _symbol(name: str) -> str:
    if found := variable(name):
        sibs = "".join(map(str, found.sibs))
        if found.kind == "h":
            return f"h_{{{name[1:].replace('_', ';')}}}"
        return _KINDS.get(found.kind, found.kind + "_{{{}}}").format(sibs)
    if name in registry.parameters():
        return registry.parameters()[name].latex
    if match := re.fullmatch(r"(alpha|beta|gamma)([0-9]+)", name):
        return rf"\{match[1]}_{{{match[2]}}}"
    if alleles := marker_genotype(name):
        return "".join(f"A_{{{allele + 1}}}" for allele in alleles)
    plain = re.sub(r"[^A-Za-z0-9._]", "?", name).replace("_", r"\_")
    return _SHORTHANDS.get(name, plain if len(plain) == 1 else rf"\mathrm{{{plain}}}")


def _held(node: Node, least: int) -> str:
    return latex(node) if binding(node) >= least else rf"\left({latex(node)}\right)"


def _factor(node: Node) -> str:
    return _held(node, PRODUCT)


def _power(base: Node, exponent: Node) -> str:
    text = _held(base, ATOM)
    if isinstance(base, Name) and "^" in text:
        if text.endswith("^2") and isinstance(exponent, Number):  # the square of a variance
            return f"{text[:-2]}^{{{latex(Number(2 * exponent.value))}}}"
        text = rf"\left({text}\right)"
    return f"{text}^{{{latex(exponent)}}}"


def latex(node: Node) -> str:
    r"""The node in LaTeX's mathematics mode, without the dollars.

    >>> from sibkit.derive.parser import parse
    >>> print(latex(parse("3*sigma_e2**2/2")))
    \frac{3 \sigma_e^{4}}{2}
    """
    match node:
        case Number(value) if value.denominator == 1:
            return unparse(node)
        case Number(value):
            top, bottom = unparse(Number(abs(value))).split("/")
            return "-" * (value < 0) + rf"\frac{{{top}}}{{{bottom}}}"
        case Name(name):
            return _symbol(name)
        case Op("+", (first, *rest)):
            terms = (
                _held(t, PRODUCT) if isinstance(t, Op) and t.op == "+" else latex(t) for t in rest
            )
            return latex(first) + "".join(
                f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms
            )
        case Op("neg", (operand,)):
            return "-" + _held(operand, PRODUCT)
        case Op("*", (Op("neg", (first,)), *rest)):
            return latex(Op("neg", (Op("*", (first, *rest)),)))
        case Op("*", operands):
            first_text, *others = map(_factor, operands)
            joints = (r" \cdot " if re.match(r"[0-9]|\\frac", text) else " " for text in others)
            return first_text + "".join(map(str.__add__, joints, others))
        case Op("/", (top, bottom)):
            return rf"\frac{{{latex(top)}}}{{{latex(bottom)}}}"
        case Op("**", (base, exponent)):
            return _power(base, exponent)
        case Event(op, left, right):
            return f"{latex(left)} {_RELATIONS.get(op, op)} {latex(right)}"
        case Call("sqrt", (operand,)):
            return rf"\sqrt{{{latex(operand)}}}"
        case Call(function, arguments, given):
            bar = r" \mid " + ", ".join(map(latex, given)) if given else ""
            inside = ", ".join(map(latex, arguments)) + bar
            return rf"\mathrm{{{function}}}\left({inside}\right)"
    raise TypeError(f"not a node of the formula language: {node!r}")


def latex_words(text: str) -> str:
    """A label as upright text in mathematics mode, with anything but plain characters disarmed."""
    plain = re.sub(r"[^A-Za-z0-9 .,:;=/()+*_-]", "?", text)
    return r"\_".join(rf"\text{{{part}}}" for part in plain.split("_"))
