"""The working of a query, read off the engine's own records.

Nothing is derived a second time here: every mean and sum is one that the engine computed. Only the
probabilities beside them are asked of the engine afterwards, so that a reader can redo each sum.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations

from sibkit.derive.algebra.rational import ONE, ZERO, Ratio
from sibkit.derive.algebra.values import Value
from sibkit.derive.engine.conditional import Mean
from sibkit.derive.engine.evaluate import Evaluated, Trace, evaluate
from sibkit.derive.engine.expectation import ByState, ExpectationTerm, Locus, marker_classes
from sibkit.derive.engine.symbol_scope import require_in_scope
from sibkit.derive.errors import QueryError
from sibkit.derive.genetics import registry, trait
from sibkit.derive.genetics.ibd_estimates import Sibs
from sibkit.derive.genetics.inheritance import State, examples, recombined
from sibkit.derive.genetics.inputs import Expression, accepted
from sibkit.derive.genetics.marker import SibshipMarker, list_marker_outcomes
from sibkit.derive.genetics.model import Model
from sibkit.derive.genetics.reading import parse
from sibkit.derive.genetics.variables import Variable, variables_in
from sibkit.derive.language.syntax import Call, Event, Name, Node, Number, Op, names_in
from sibkit.derive.printing.present import present
from sibkit.derive.printing.worked import Cases, WeightColumn, WorkedStep, Working

LISTED_SIBS = 4  # beyond this many, a table of probabilities has too many columns to read


def working(query: Expression, model: Model | None = None) -> Working:
    """The steps by which the engine answers a query.

    >>> len(working("E(Y12 | pit12=1/2)").steps)
    6
    """
    model, query = accepted(model, query)
    node = parse(query, model.names)
    require_in_scope(node, model, query)
    if isinstance(node, Name) and isinstance(registry.result(node.name), registry.Tabulated):
        raise QueryError(f"{node.name} is a table; ask for the steps of one of its cells")
    trace: Trace = []
    value = evaluate(query, model, trace, on_chain=True)
    writer = _Writer(replace(model, settings=()))
    writer.steps += _definitions(node, model)
    seen = set()
    for record in trace:
        key = (
            record
            if isinstance(record, Evaluated)
            else (record.quantity, record.events, record.given, record.marker)
        )
        if key not in seen:
            seen.add(key)
            for step in writer.mean(record) if isinstance(record, Mean) else writer.call(record):
                writer.steps.append(step)
    answer = present(value, model)
    answer = present(value, model, shorthands=False) if answer == node else answer
    last = WorkedStep(
        "Collect the terms, in the shorthands where they are shorter.", (node, answer)
    )
    return Working(query, model, (*writer.steps, last))


def _definitions(node: Node, model: Model) -> Iterator[WorkedStep]:
    waiting, seen = sorted(names_in(node)), {"q"}
    while waiting:
        name = waiting.pop(0)
        found = None if name in seen else registry.result(name)
        seen.add(name)
        if isinstance(found, registry.Defined):
            meaning = parse(found.query(model), found.model().names)
            waiting += sorted(names_in(meaning))
            yield WorkedStep(f"By definition ({found.description}).", (Name(name), meaning))
        elif isinstance(found, registry.Computed):
            yield WorkedStep(
                f"{name} ({found.description}) comes from sample or matrix algebra outside the "
                "chain of means, and is not traced.",
                (Name(name), present(found.value(), model)),
            )


def _state(kind: str, sibs: Sibs, state: State) -> tuple[Node, ...]:
    pairs = zip(combinations(sibs, 2), state, strict=True)
    return tuple(Event("=", Name(f"{kind}{i}{j}"), Number(Fraction(k, 2))) for (i, j), k in pairs)


def _states(kind: str, sibs: Sibs) -> list[tuple[Node, ...]]:
    return [_state(kind, sibs, state) for state in examples(len(sibs))]


@cache
def _transitions(sibs: int) -> list[ByState]:
    """For each state at the trait locus, its probability given each state at the marker."""
    count = range(len(examples(sibs)))
    return [recombined(sibs, [ONE if i == j else ZERO for j in count]) for i in count]


class _Writer:
    """Turns records into steps, and shows a table once however often the engine used it."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._numbers: dict[WorkedStep, int] = {}
        self.steps: list[WorkedStep] = []

    def _node(self, value: Value) -> Node:
        return present(value, self._model)

    def call(self, record: Evaluated) -> Iterator[WorkedStep]:
        call, result = record.call, self._node(record.value)
        means = [self._node(mean) for mean in record.means]
        if call.function == "At":
            settings = Call("At", (self._node(record.arguments[0]), *call.arguments[1:]))
            yield WorkedStep("Put in the values that are set.", (settings, result))
        elif call.function in ("Var", "Cov"):
            products = Op("neg", (Op("*", (means[1], means[-1])),))
            why = "A covariance is the mean of the product less the product of the means."
            yield WorkedStep(why, (call, Op("+", (means[0], products)), result))
        elif call.function == "Corr":
            why = "A correlation is the covariance over the root of the two variances."
            yield WorkedStep(why, (call, result))
        elif any(not isinstance(c, Event) and c != Name("Im") for c in call.given):
            why = "Write this as a polynomial in the variables that are given."
            yield WorkedStep(why, (call, result))

    def mean(self, record: Mean) -> Iterator[WorkedStep]:
        if not variables_in(record.quantity.names) and not record.events:
            return
        inside = record.events or (self._node(record.quantity),)
        asked = Call("P" if record.events else "E", inside, record.given)
        why = "Find this probability." if record.events else "Find this mean."
        if any(found.kind == "x" for found in variables_in(record.quantity.names)):
            why += " Each trait value x is a genetic value g plus normal environmental effects."
        if record.below:
            why += (
                " Sum over the cases in which the condition holds, then divide by its probability."
            )
        if len(record.above) > 1:
            why += f" Multiplied out, it has {len(record.above)} terms, which are averaged in turn."
        yield WorkedStep(why, (asked,), heading=True)
        for term in record.above:
            yield from self._term(term, record.marker, "", many=len(record.above) > 1)
        for term in record.below:
            yield from self._term(term, record.marker, "The probability of the condition. ", False)
        above, below = (
            Op("+", parts) if len(parts) > 1 else parts[0] if parts else Number(Fraction(0))
            for parts in (
                tuple(self._node(t.value) for t in ts) for ts in (record.above, record.below)
            )
        )
        why = "Divide by the probability of the condition." if record.below else "So:"
        why = f"Add the terms. {why}" if len(record.above) > 1 else why
        chain = (
            asked,
            Op("/", (above, below)) if record.below else above,
            self._node(record.value),
        )
        yield WorkedStep(why, tuple(dict.fromkeys(chain)))

    def _term(
        self, term: ExpectationTerm, marker: SibshipMarker, prefix: str, many: bool
    ) -> Iterator[WorkedStep]:
        if many:
            whole = term.trait_factor * term.pit_factor * term.pim_factor * term.data_factor
            yield WorkedStep("The next term.", (self._node(whole),))
        values = weights = None  # the numbers of the steps whose sums this one uses
        for step in (*self._over_genotypes(term), *self._over_recombination(term)):
            step = _resting_on(step, values, None)
            yield from self._once(step)
            values = self._numbers[step]
        for step in self._over_marker_data(term, marker):
            yield from self._once(step)
            weights = self._numbers[step]
        for step in self._over_states(term):
            step = _resting_on(step, values, weights)
            yield replace(step, explanation=prefix + step.explanation)

    def _once(self, step: WorkedStep) -> Iterator[WorkedStep]:
        if step not in self._numbers:
            self._numbers[step] = len(self.steps) + 1
            yield step

    def _cases(
        self,
        labels: Sequence[tuple[Node, ...]],
        locus: Locus,
        columns: Sequence[tuple[tuple[Node, ...], Sequence[Node | Ratio] | None, Ratio]],
    ) -> Cases:
        """The table of the cases in which the events hold."""
        kept = [i for i, factor in enumerate(locus.factors) if factor is not None]

        def nodes(values: Sequence[Node | Ratio | None]) -> tuple[Node, ...]:
            chosen = (values[i] for i in kept)
            return tuple(
                self._node(v) if isinstance(v, Ratio) else v for v in chosen if v is not None
            )

        return Cases(
            tuple(labels[i] for i in kept),
            nodes(locus.means),
            () if all(f is None or f == ONE for f in locus.factors) else nodes(locus.factors),
            tuple(
                WeightColumn(given, () if weights is None else nodes(weights), self._node(result))
                for given, weights, result in columns
            ),
        )

    def _over_genotypes(self, term: ExpectationTerm) -> Iterator[WorkedStep]:
        if term.by_genotypes is None or term.at_trait is None:
            return
        sibs, means, listed = term.sibs, term.by_genotypes, len(term.sibs) <= LISTED_SIBS
        labels = [
            tuple(
                Event("=", Name(f"G{s}"), Name(("tt", "Tt", "TT")[k]))
                for s, k in zip(sibs, key, strict=True)
            )
            for key in means
        ]
        columns = [
            (label, [chances.get(key, ZERO) for key in means] if listed else None, mean)
            for label, chances, mean, factor in zip(
                _states("pit", sibs),
                trait.genotypes_given_state(len(sibs)).values(),
                term.at_trait.means,
                term.at_trait.factors,
                strict=True,
            )
            if factor is not None
        ]
        why = (
            "Condition on the trait genotypes; given them, only the normal effects vary. The "
            "parents' four alleles are independent, which gives the genotypes' probabilities in "
            "each IBD state at the trait locus."
        )
        yield WorkedStep(
            why,
            cases=self._cases(labels, Locus(tuple(means.values()), (ONE,) * len(means)), columns),
        )

    def _over_recombination(self, term: ExpectationTerm) -> Iterator[WorkedStep]:
        if term.at_trait is None or term.at_marker is None:
            return
        size = len(term.sibs)
        columns = [
            (label, [row[j] for row in _transitions(size)] if size <= LISTED_SIBS else None, mean)
            for j, (label, mean) in enumerate(
                zip(_states("pim", term.sibs), term.at_marker.means, strict=True)
            )
            if term.at_marker.factors[j] is not None
        ]
        why = (
            "Condition on IBD at the trait locus. Each meiosis recombines with probability theta, "
            "which gives the probability of each state there given each state at the marker."
        )
        yield WorkedStep(why, cases=self._cases(_states("pit", term.sibs), term.at_trait, columns))

    def _over_marker_data(
        self, term: ExpectationTerm, marker: SibshipMarker
    ) -> Iterator[WorkedStep]:
        case, sibs = term.case, term.sibs
        if term.weights is None or term.at_marker is None:
            return
        if term.data_factor == ONE and not case.data and not case.marker_genotypes:
            return
        listed = list_marker_outcomes(marker, sibs, case.marker_genotypes)
        classes = marker_classes(marker, sibs, term.data_factor, case.data, case.marker_genotypes)
        classes.sort(
            key=lambda found: found.value.at(dict.fromkeys(found.value.names, Fraction(1, 23)))
        )
        factor = self._node(term.data_factor)
        labels = [
            () if term.data_factor == ONE else (Event("=", factor, self._node(found.value)),)
            for found in classes
        ]
        columns = [
            (
                label,
                [
                    listed.chance({k: n for k, n in found.cases.items() if k[1] == j})
                    for found in classes
                ]
                if len(sibs) <= LISTED_SIBS
                else None,
                weight,
            )
            for j, (label, weight) in enumerate(
                zip(_states("pim", sibs), term.weights, strict=True)
            )
            if term.at_marker.factors[j] is not None
        ]
        why = (
            "List the matings and what their children can show at the marker. Each column holds "
            "the joint probability of the marker data and one IBD state."
        )
        values = Locus(tuple(found.value for found in classes), (ONE,) * len(classes))
        yield WorkedStep(why, cases=self._cases(labels, values, columns))

    def _over_states(self, term: ExpectationTerm) -> Iterator[WorkedStep]:
        sibs, last = term.sibs, term.at_marker or term.at_trait
        if last is None:
            return
        weights: Sequence[Node | Ratio] | None = term.weights
        why = "Average over the IBD states, with the probabilities that Mendel's laws give them."
        outside = term.outside
        if weights is None:
            why = "Average over the states at the marker, weighted as the marker data say."
            weights = [_given_markers(sibs, state) for state in examples(len(sibs))]
        elif term.data_factor != ONE or term.case.data or term.case.marker_genotypes:
            why = "Sum over the IBD states at the marker."
        labels = _states("pim" if term.at_marker else "pit", sibs)
        cases = self._cases(labels, last, [((), weights, term.value / outside)])
        chain = (Op("*", (self._node(outside), cases.columns[0].total)), self._node(term.value))
        yield WorkedStep(why, chain if outside != ONE else (), cases)


def _resting_on(step: WorkedStep, values: int | None, weights: int | None) -> WorkedStep:
    sources = {"values": values, "weights": weights}
    said = "".join(f" The {k} are the sums of step {n}." for k, n in sources.items() if n)
    return replace(
        step, explanation=step.explanation + said, values_from=values, weights_from=weights
    )


def _given_markers(sibs: Sibs, state: State) -> Node:
    if len(sibs) == 1:
        return Number(Fraction(1))
    return Name(
        (Variable(f"f{state[0]}", sibs) if len(sibs) == 2 else Variable("h", sibs, state)).name
    )
