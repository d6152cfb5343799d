"""New meioses at one marker, drawn all together given those at the markers on either side.

This is the locus sampler of Heath (1997). The pedigree is peeled couple by couple towards one
person, and ordered genotypes are then drawn on the way back. Loops are cut by giving a couple a
copy of one parent; the parent and the copy both keep the genotype that the parent now has.

Gene 2 p is person p's paternal one and 2 p + 1 the maternal. `picks[marker, gene]` says which of
the parent's two genes it is. Alleles are numbered anew at each marker, with all those that the
family does not show as one, and the ordered genotype a, b is a * alleles + b.
"""

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.kernels.compiler import compiled
from sibkit.numeric.kernels.draws import RandomState, choice, uniform
from sibkit.numeric.study import Floats, Indices

Picks = NDArray[np.uint8]
Alleles = NDArray[np.int16]

# Columns of `couples`. The children are children[FIRST:LAST]; the pivot is nearest the root.
FATHER, MOTHER, PIVOT, FIRST, LAST = range(5)
# Rows of the work space `nodes`, which has a column for each person and each copy.
DRAWN, HELD, TYPED = range(3)

_TRIES = 600  # to find genotypes that agree round every loop
_SMALL = 1e-100


@compiled
def resample_markers(
    picks: Picks,
    seen: Alleles,
    known: Alleles,
    merged: Floats,
    effort: Indices,
    due: NDArray[np.uint8],
    starting: int,
    codes: NDArray[np.uint16],
    first_set: Indices,
    set_start: Indices,
    ordered: Indices,
    frequencies: Floats,
    error_weights: Floats,
    odds: Floats,
    parent: Indices,
    genome: Indices,
    couples: Indices,
    children: Indices,
    original: Indices,
    belief: Floats,
    chance: Floats,
    nodes: Indices,
    lists: Indices,
    state: RandomState,
) -> int:
    """Draw `picks` at the markers that are `due`, and the true genotypes `seen` of the typed.

    `codes` is (markers, people). `known` arrives with the alleles of each copy's `original`, unless
    `starting`, and leaves with the alleles that `seen` puts beyond doubt, or -1. `merged` gets the
    frequencies in the new numbering. `effort` gets the number of steps taken; it is -1, and the
    marker's codes are cleared, where they break Mendel's laws.
    """
    markers, people = codes.shape
    spare, number = belief[len(original)], lists[2]
    for marker in range(markers):
        attempt, steps, broken = 0, 0, False
        for node in range(len(original)):
            nodes[HELD, node] = -1
        while due[marker]:
            sets = set_start[first_set[marker] :]
            alleles = _merge(
                merged[marker], number, codes[marker], sets, ordered, frequencies[marker]
            )
            cells = alleles * alleles
            _chances(chance, picks, odds, marker)
            _penetrances(
                belief, nodes, codes[marker], genome, sets, ordered, number, alleles,
                error_weights[marker], seen[marker], starting, state,
            )  # fmt: skip
            for copy in range(people, len(original)):
                person = original[copy]
                for cell in range(cells):
                    belief[copy, cell] = belief[person, cell]
                if not starting:
                    held = known[marker, 2 * person] * alleles + known[marker, 2 * person + 1]
                    nodes[HELD, copy] = nodes[HELD, person] = held
            # At the start a loop is only drawn towards agreement, now loosely and now tightly.
            slack = 0.1 ** float(1 + attempt % 8) if starting else 0.0
            for node in range(len(original)):
                founder = node < people and parent[2 * node] < 0
                _weigh_node(
                    belief[node], merged[marker], alleles, founder, nodes[HELD, node], slack
                )
            steps, possible = 0, True
            for turn in range(2 * len(couples)):
                drawing = turn >= len(couples)
                couple = couples[2 * len(couples) - 1 - turn if drawing else turn]
                if turn == len(couples):
                    nodes[DRAWN, couple[PIVOT]] = choice(belief[couple[PIVOT]], cells, state)
                taken = _couple(
                    belief, spare, couple, children, chance, alleles, lists, drawing, nodes[DRAWN],
                    picks[marker], state,
                )  # fmt: skip
                steps += taken
                if not taken:
                    possible = False
                    break
            if possible and _loops_agree(nodes, original, people, state):
                for person in range(people):
                    first, second = divmod(nodes[DRAWN, person], alleles)
                    seen[marker, 2 * person] = first if nodes[TYPED, person] else -1
                    seen[marker, 2 * person + 1] = second if nodes[TYPED, person] else -1
                effort[marker] = -1 if broken else steps + people * cells
                break
            if not starting or (broken and attempt > _TRIES):
                break
            attempt += 1
            if not broken and (not possible or attempt > _TRIES):
                codes[marker, :], attempt, broken = 0, 0, True
        _settle(known[marker], seen[marker], parent)
    return 0


@compiled
def _merge(
    merged: Floats,
    number: Indices,
    codes: NDArray[np.uint16],
    sets: Indices,
    ordered: Indices,
    frequencies: Floats,
) -> int:
    """Give the alleles their new numbers and frequencies, and say how many there are."""
    number[: len(frequencies)] = -1
    merged[:] = 0.0
    count = 0
    for person in range(len(codes)):
        for row in range(sets[codes[person]], sets[codes[person] + 1]):
            if number[ordered[row, 0]] < 0:
                number[ordered[row, 0]], merged[count] = count, frequencies[ordered[row, 0]]
                count += 1
    rest = 0.0
    for allele in range(len(frequencies)):
        if number[allele] < 0:
            rest += frequencies[allele]
    if rest > 0:
        merged[count] = rest
        count += 1
    return count


@compiled
def _chances(chance: Floats, picks: Picks, odds: Floats, marker: int) -> None:
    """Each meiosis's chances of its two picks, given the markers before and after."""
    before, after = picks[max(marker - 1, 0)], picks[min(marker + 1, len(picks) - 1)]
    left, right = odds[marker], odds[marker + 1]
    alike, unlike = 1 / (1 + left * right), 1 / (left + right)
    for gene in range(len(chance)):
        same = before[gene] == after[gene]
        chance[gene, before[gene]] = alike if same else right * unlike
        chance[gene, 1 - before[gene]] = left * right * alike if same else left * unlike


@compiled
def _penetrances(
    belief: Floats,
    nodes: Indices,
    codes: NDArray[np.uint16],
    genome: Indices,
    sets: Indices,
    ordered: Indices,
    number: Indices,
    alleles: int,
    error_weights: Floats,
    seen: Alleles,
    starting: int,
    state: RandomState,
) -> None:
    """The chance of each person's data under each ordered genotype; twins' data go together.

    Genotyping error makes every genotype possible, which is slow with many alleles. So three in
    four of the typed, chosen at random, then keep the true genotype that they have.
    """
    cells, spare = alleles * alleles, belief[len(belief) - 1]
    for person in range(len(codes)):
        nodes[TYPED, person] = 0
        belief[person, :cells] = 1.0
        if not codes[person]:
            continue
        own = genome[person]
        nodes[TYPED, own] = 1
        spare[:cells] = error_weights[0]
        if error_weights[0] > 0 and alleles > 3 and not starting and uniform(state) < 0.75:
            first, second = seen[2 * own], seen[2 * own + 1]
            spare[:cells] = 0.0
            spare[first * alleles + second] = spare[second * alleles + first] = 1.0
        else:
            for row in range(sets[codes[person]], sets[codes[person] + 1]):
                spare[number[ordered[row, 0]] * alleles + number[ordered[row, 1]]] = error_weights[
                    1
                ]
        for cell in range(cells):
            belief[own, cell] *= spare[cell]


@compiled
def _weigh_node(
    belief: Floats, merged: Floats, alleles: int, founder: bool, held: int, slack: float
) -> None:
    """Multiply in a founder's prior, and `slack` for any other genotype than the one `held`."""
    for first in range(alleles if founder else 0):
        for second in range(alleles):
            belief[first * alleles + second] *= merged[first] * merged[second]
    for cell in range(alleles * alleles if held >= 0 else 0):
        belief[cell] *= 1.0 if cell == held else slack


@compiled
def _loops_agree(nodes: Indices, original: Indices, people: int, state: RandomState) -> bool:
    """Whether each copy drew its original's genotype. Both are now held to one of the two."""
    agree = True
    for copy in range(people, len(original)):
        nodes[HELD, original[copy]] = nodes[DRAWN, original[copy]]
    for copy in range(people, len(original)):
        if nodes[DRAWN, copy] != nodes[DRAWN, original[copy]]:
            agree = False
            if uniform(state) < 0.5:
                nodes[HELD, original[copy]] = nodes[DRAWN, copy]
    for copy in range(people, len(original)):
        nodes[HELD, copy] = nodes[HELD, original[copy]]
    return agree


@compiled
def _candidates(
    out: Indices, belief: Floats, node: int, side: int, children: Indices, skip: int, alleles: int
) -> int:
    """List a parent's possible genotypes, as two alleles in one number, and say how many."""
    count = 0
    for first in range(alleles):
        for second in range(alleles):
            out[count] = first << 16 | second
            count += belief[node, first * alleles + second] > 0
    for index in range(len(children)):
        child, wanted = children[index], 0  # the alleles that can have come from this side, as bits
        if count <= 4 or child == skip:
            continue
        for first in range(alleles):
            for second in range(alleles):
                if belief[child, first * alleles + second] > 0:
                    wanted |= 1 << ((second if side else first) & 63)
        kept = 0
        for k in range(count):
            out[kept] = out[k]
            kept += (wanted >> (out[k] >> 16 & 63) | wanted >> (out[k] & 63)) & 1
        count = kept
    return count


@compiled
def _couple(
    belief: Floats,
    message: Floats,
    couple: Indices,
    all_children: Indices,
    chance: Floats,
    alleles: int,
    lists: Indices,
    drawing: bool,
    drawn: Indices,
    picks: Picks,
    state: RandomState,
) -> int:
    """Pass a nuclear family's message to its pivot or, given the pivot, draw all its members.

    Returns the number of steps taken, or 0 if the family is impossible.
    """
    father, mother, pivot = couple[FATHER], couple[MOTHER], couple[PIVOT]
    children, cells = all_children[couple[FIRST] : couple[LAST]], alleles * alleles
    if drawing:
        belief[pivot, :cells] = 0.0
        belief[pivot, drawn[pivot]] = 1.0
    skip = -1 if drawing else pivot
    fathers = mothers = 0
    for side in range(2):
        fathers = mothers
        mothers = _candidates(lists[side], belief, couple[side], side, children, skip, alleles)
    message[:cells] = 0.0
    # A weight is kept as a number times _SMALL ** depth, for a large sibship's would underflow.
    mass, least, steps, best_father, best_mother = 0.0, 1 << 30, 0, 0, 0
    for i in range(fathers):
        a, b = (lists[0, i] >> 16) * alleles, (lists[0, i] & 65535) * alleles
        his = a + (lists[0, i] & 65535)
        for j in range(mothers):
            c, d = lists[1, j] >> 16, lists[1, j] & 65535
            hers, depth = c * alleles + d, 0
            weight = 1.0 if father == skip else belief[father, his]
            weight *= 1.0 if mother == skip else belief[mother, hers]
            for index in range(len(children)):
                child = children[index]
                steps += 1
                if child != skip:
                    x, y = chance[2 * child + 1, 0], chance[2 * child + 1, 1]
                    weight *= chance[2 * child, 0] * (
                        x * belief[child, a + c] + y * belief[child, a + d]
                    ) + chance[2 * child, 1] * (x * belief[child, b + c] + y * belief[child, b + d])
                    if weight < _SMALL:
                        if weight == 0:
                            break
                        weight, depth = weight / _SMALL, depth + 1
            if weight == 0 or depth > least + 1:
                continue
            if depth < least:
                scale = _SMALL if depth + 1 == least else 0.0
                mass, least = mass * scale, depth
                for cell in range(cells):
                    message[cell] *= scale
            weight *= _SMALL if depth > least else 1.0
            mass += weight
            if drawing:
                if uniform(state) * mass <= weight:
                    best_father, best_mother = his, hers
            elif pivot in (father, mother):
                message[his if pivot == father else hers] += weight
            else:
                for way in range(4):
                    share = chance[2 * pivot, way & 1] * chance[2 * pivot + 1, way >> 1]
                    message[(b if way & 1 else a) + (d if way & 2 else c)] += weight * share
    if mass == 0:
        return 0
    if drawing:
        drawn[father], drawn[mother] = best_father, best_mother
        a, b = divmod(best_father, alleles)
        c, d = divmod(best_mother, alleles)
        for index in range(len(children)):
            child, mass = children[index], 0.0
            for way in range(4):
                cell = (b if way & 1 else a) * alleles + (d if way & 2 else c)
                weight = chance[2 * child, way & 1] * chance[2 * child + 1, way >> 1]
                weight *= belief[child, cell]
                mass += weight
                if weight > 0 and uniform(state) * mass <= weight:
                    drawn[child], picks[2 * child], picks[2 * child + 1] = cell, way & 1, way >> 1
        return steps
    total = 0.0
    for cell in range(cells):
        belief[pivot, cell] *= message[cell] / mass
        total += belief[pivot, cell]
    if total == 0:
        return 0
    for cell in range(cells):
        belief[pivot, cell] /= total
    return steps


@compiled
def _settle(known: Alleles, seen: Alleles, parent: Indices) -> None:
    """A typed person's two alleles are known if they are alike, or if a parent lacks one."""
    for gene in range(0, len(known), 2):
        a, b = seen[gene], seen[gene + 1]
        sure = a == b
        for side in range(2 if parent[gene] >= 0 else 0):
            x, y = seen[2 * parent[gene + side]], seen[2 * parent[gene + side] + 1]
            other = a if side else b  # the allele that now comes from the other parent
            sure |= x >= 0 and other != x and other != y
        known[gene], known[gene + 1] = (a, b) if sure else (np.int16(-1), np.int16(-1))
