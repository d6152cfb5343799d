"""The chain of a sib pair's sharing along blocks of dense SNPs.

A pair has eight hidden states, which `ibd/dense/states.py` describes. Under each it looks as if it
shared neither parent's haplotype, the first's, the second's or both.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.kernels.compiler import compiled
from sibkit.numeric.kernels.lanes import load, spread, store, total
from sibkit.numeric.study import Floats, Indices

Bytes = NDArray[np.uint8]

FLOOR = 1e-4  # no one block rules sharing out more firmly, for errors can come in runs
_DE_BRUIJN = 0x03F79D71B4CB0A89  # times a power of two, it shows the power in its top six bits
_POWERS = np.argsort([(_DE_BRUIJN << k) % 2**64 >> 58 for k in range(64)])


@compiled
def block_emissions(
    out: Floats,
    tally: Floats,
    codes: Bytes,
    rows: Indices,
    kinds: Indices,
    looks: Indices,
    edges: Indices,
    blocks: Indices,
    allowed: Indices,
    haplotypes: NDArray[np.uint16],
    frequencies: Floats,
    unlisted: Floats,
    allele_frequencies: Floats,
    penetrance: Floats,
    children: Floats,
    table: Floats,
    work: Floats,
) -> int:
    """Fill `out` (nodes, pairs, 8) with each state's likelihood, up to a factor.

    Node i is block `blocks[i]`, whose SNPs are `edges[i]:edges[i + 1]` of `codes` (people, SNPs),
    `allowed` and `allele_frequencies`. `rows` (pairs, 4) are each pair's two parents and two sibs
    in `codes`, and `kinds` count the parents that are used. `tally` (nodes, pairs, 2), unless
    empty, gets the numbers of SNPs at which the sibs differ and at which both are typed.
    `table` has a zero for each possible haplotype, and is left so.
    """
    error = 2 * penetrance[1, 2]
    for node in range(len(blocks)):
        start, stop, block = edges[node], edges[node + 1], blocks[node]
        for pair in range(len(rows)):
            one, other = codes[rows[pair, 2]], codes[rows[pair, 3]]
            fits1 = fits2 = -1
            low1 = high1 = low2 = high2 = compared = differing = 0
            for snp in range(start, stop):
                at = np.uint64(snp)
                a, b = np.int64(one[at]), np.int64(other[at])
                both = (a != 0) & (b != 0)
                a, b = a * both, b * both
                fits1 &= allowed[at, np.uint64(a)]
                fits2 &= allowed[at, np.uint64(b)]
                low1, high1 = low1 | (a & 1) << (snp - start), high1 | (a >> 1) << (snp - start)
                low2, high2 = low2 | (b & 1) << (snp - start), high2 | (b >> 1) << (snp - start)
                compared, differing = compared + both, differing + (a != b)
            if len(tally):
                tally[node, pair, 0], tally[node, pair, 1] = differing, compared
            if not compared:
                work[:4] = 1.0
            elif kinds[pair]:
                _given_parents(
                    work, codes, rows[pair], kinds[pair], start, stop, allele_frequencies,
                    penetrance, children,
                )  # fmt: skip
            else:
                rare = min(unlisted[block] * (1 << (stop - start - compared)), 0.002)
                first, second, sharing = _by_haplotypes(
                    table, haplotypes[block], frequencies[block], rare,
                    fits1, fits2, low1, high1, low2, high2,
                )  # fmt: skip
                spoilt = min(2 * error * compared, 0.5)
                opposed = low1 & low2 & (high1 ^ high2)
                slip = spoilt
                while opposed & (opposed - 1):
                    opposed, slip = opposed & (opposed - 1), slip * spoilt
                work[0] = 1.0
                work[1] = work[2] = max((1 - spoilt) * sharing / (first * second) + slip, FLOOR)
                same = (1 / first + 1 / second if differing else 1 / first) * (1 - spoilt)
                for _ in range(differing):
                    same *= error / 2
                work[3] = max(same, FLOOR * work[1])
            for state in range(8):
                out[node, pair, state] = work[np.uint64(looks[kinds[pair], state])]
    return 0


@compiled
def _lowest(bits: int) -> int:
    return _POWERS[np.uint64((bits & -bits) * _DE_BRUIJN >> 58 & 63)]  # type: ignore[no-any-return]


@compiled
def _by_haplotypes(
    table: Floats,
    haplotypes: NDArray[np.uint16],
    frequencies: Floats,
    rare: float,
    fits1: int,
    fits2: int,
    low1: int,
    high1: int,
    low2: int,
    high2: int,
) -> tuple[float, float, float]:
    """The chances of each sib's genotypes, and of both sibs' if they share one haplotype.

    `fits` has a bit for each listed haplotype that a sib may carry; `low` and `high` are the two
    bits of the sib's code at each SNP. Any haplotype that is not listed has the frequency `rare`.
    """
    seen, mixed1, mixed2 = low1 | high1, high1 & ~low1, high2 & ~low2
    left = fits1 | fits2
    while left:
        k = np.uint64(_lowest(left))
        table[np.uint64(haplotypes[k] & seen)] += frequencies[k]
        left &= left - 1
    first = second = rare * rare
    sharing = 0.0 if low1 & low2 & (high1 ^ high2) else rare * rare * rare
    left = fits1 | fits2
    while left:
        k, bit = np.uint64(_lowest(left)), left & -left
        left ^= bit
        own, in1, in2 = haplotypes[k] & seen, fits1 & bit != 0, fits2 & bit != 0
        rest1, rest2 = own ^ mixed1, own ^ mixed2  # what the sib's other haplotype must be
        f1, f2 = table[np.uint64(rest1)], table[np.uint64(rest2)]
        across = table[np.uint64(rest1 ^ mixed2)]
        new1, new2, new = f1 == 0, f2 == 0, across == 0
        first += frequencies[k] * in1 * (f1 + 2 * rare * new1)
        second += frequencies[k] * in2 * (f2 + 2 * rare * new2)
        ways = (in1 & in2) * (f1 + rare * new1) * (f2 + rare * new2)
        # The shared haplotype may also be an unlisted one.
        ways += (in1 & new1 & ((rest1 ^ high2) & low2 == 0)) * rare * (across + rare * new)
        ways += (in2 & new2 & new & ((rest2 ^ high1) & low1 == 0)) * rare * rare
        sharing += frequencies[k] * ways
    left = fits1 | fits2
    while left:
        table[np.uint64(haplotypes[np.uint64(_lowest(left))] & seen)] = 0.0
        left &= left - 1
    return first, second, sharing


@compiled
def _given_parents(
    work: Floats,
    codes: Bytes,
    rows: Indices,
    parents: int,
    start: int,
    stop: int,
    frequencies: Floats,
    penetrance: Floats,
    children: Floats,
) -> None:
    """The product over a block's SNPs of the family's likelihood, in `work[:4]`.

    `children` (4, 4, 3, 3, 8) is the chance of the sibs' codes given the parents' genotypes.
    """
    product = spread(1.0)
    for snp in range(start, stop):
        p = frequencies[snp]
        prior = (1 - p) * (1 - p), 2 * p * (1 - p), p * p
        one, other = codes[rows[0], snp], codes[rows[1], snp] * (parents == 2)
        at, likelihood = 72 * (4 * codes[rows[2], snp] + codes[rows[3], snp]), spread(0.0)
        for i in range(3):
            given = spread(0.0)
            for j in range(3):
                weight = prior[j] * penetrance[other, j]
                given += spread(weight) * load(children, at + 24 * i + 8 * j)
            likelihood += spread(prior[i] * penetrance[one, i]) * given
        product *= likelihood
    store(work, 0, product / spread(total(product)) + spread(FLOOR * FLOOR))


@compiled
def carry(
    message: Floats,
    emission: Floats,
    posterior: Floats,
    kinds: Indices,
    transitions: Floats,
    inverse_prior: Floats,
    forward: int,
) -> int:
    """Carry `message` (pairs, 8) over a run of nodes, in place.

    It arrives as the distribution at the first node visited, given the nodes before that one.
    `transitions` (nodes, kinds, 8, 8) lead from each node to the one visited next; the chain is
    reversible, so they serve both ways. Unless `posterior` (nodes, pairs, 8) is empty, the
    backward sweep leaves its messages there, and the forward one completes them.
    """
    nodes, pairs, _ = emission.shape
    for step in range(nodes):
        node = step if forward else nodes - 1 - step
        for pair in range(pairs):
            at, x = 8 * (node * pairs + pair), load(message, 8 * pair)
            if len(posterior) and not forward:
                store(posterior, at, x * load(inverse_prior, 8 * kinds[pair]))
            x *= load(emission, at)
            if len(posterior) and forward:
                both = x * load(posterior, at)
                store(posterior, at, both * spread(1 / total(both)))
            store(message, 8 * pair, x * spread(1 / total(x)))
        _advance(message, kinds, transitions[node])
    return 0


@compiled
def _advance(message: Floats, kinds: Indices, transitions: Floats) -> None:
    for pair in range(len(message)):
        x = spread(0.0)
        for state in range(8):
            x += spread(message[pair, state]) * load(transitions, 64 * kinds[pair] + 8 * state)
        store(message, 8 * pair, x)


@compiled
def log_likelihoods(
    out: Floats, message: Floats, emission: Floats, kinds: Indices, transitions: Floats
) -> int:
    """Add each pair's log-likelihood to `out`. The other arguments are those of `carry`."""
    nodes, pairs, _ = emission.shape
    for node in range(nodes):
        for pair in range(pairs):
            x = load(message, 8 * pair) * load(emission, 8 * (node * pairs + pair))
            if node % 8 == 7 or node == nodes - 1:  # eight nodes cannot overflow or underflow
                out[pair] += math.log(total(x))
                x *= spread(1 / total(x))
            store(message, 8 * pair, x)
        _advance(message, kinds, transitions[node])
    return 0


@compiled
def true_sharing(out: Floats, posterior: Floats, kinds: Indices, shares: Floats) -> int:
    """Sum `posterior` (nodes, pairs, 8) into f0, f1 and f2, by `shares` (kinds, 3, 8)."""
    nodes, pairs, _ = posterior.shape
    for node in range(nodes):
        for pair in range(pairs):
            x = load(posterior, 8 * (node * pairs + pair))
            for count in range(3):
                chance = total(x * load(shares, 24 * kinds[pair] + 8 * count))
                out[node, pair, count] = min(chance, 1.0)
    return 0


@compiled
def interpolate(out: Floats, nodes: Floats, after: Indices, weights: Floats) -> int:
    """Row i of `out` lies `weights[i]` of the way from node `after[i] - 1` to node `after[i]`."""
    for row in range(len(out)):
        target, left, right = out[row], nodes[after[row] - 1], nodes[after[row]]
        weight = weights[row]
        for i in range(len(target)):
            target[i] = left[i] + weight * (right[i] - left[i])
    return 0
