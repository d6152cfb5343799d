"""The hidden Markov chain of inheritance vectors along a chromosome (Lander and Green 1987).

Each meiosis recombines on its own, so the transition is one step x[v] += odds * x[v ^ mask] for
each. The mask is the meiosis's bit; for the first meiosis of a founder, which has no bit because
it defines the founder's phase, the mask holds the bits of all that founder's other meioses.
"""

from sibkit.numeric.kernels.compiler import compiled
from sibkit.numeric.kernels.lanes import Lanes, load, spread, store, swap1, swap2, swap4, total
from sibkit.numeric.study import Floats, Indices


@compiled
def sweep(
    message: Floats,
    scale: Floats,
    emission: Floats,
    posterior: Floats,
    rows: Indices,
    slots: Indices,
    odds: Floats,
    doubled: int,
    phases: Indices,
    forward: int,
) -> int:
    """Carry `message` (families, vectors) over a run of loci, in place.

    It arrives as the distribution at the first locus visited, given the loci before that one.
    `rows` and `slots` count the markers and the wanted loci before each locus, and after the last;
    so they index `emission` and `posterior`, of which the second is empty if it is not wanted.
    `odds[i]` is theta / (1 - theta) from locus i to the one visited next.
    The backward sweep leaves its messages in `posterior`, and the forward one completes them.
    Bits in `doubled` stand for two meioses; `phases` are the founders' masks of several bits.
    """
    families, vectors = message.shape
    size = families * vectors
    scale[:] = 1.0
    for step in range(len(odds)):
        locus = step if forward else len(odds) - 1 - step
        row = rows[locus] - rows[0] if rows[locus + 1] > rows[locus] else -1
        slot = slots[locus] - slots[0] if slots[locus + 1] > slots[locus] and len(posterior) else -1
        once = odds[locus]
        twice = 2 * once / (1 + once * once)
        odds1 = spread(twice if doubled & 1 else once)
        odds2 = spread(twice if doubled & 2 else once)
        odds4 = spread(twice if doubled & 4 else once)
        for family in range(families):
            start = family * vectors
            factor, mass, joint = spread(scale[family]), spread(0.0), spread(0.0)
            for i in range(start, start + vectors, 8):
                x = load(message, i) * factor
                if slot >= 0 and not forward:
                    store(posterior, slot * size + i, x)
                if row >= 0:
                    x *= load(emission, row * size + i)
                if slot >= 0 and forward:
                    both = x * load(posterior, slot * size + i)
                    store(posterior, slot * size + i, both)
                    joint += both
                mass += x
                x += odds1 * swap1(x)
                x += odds2 * swap2(x)
                x += odds4 * swap4(x)
                store(message, i, x)
            scale[family] = 1 / total(mass)  # applied at the next locus, so nothing underflows
            if slot >= 0 and forward:
                factor = spread(1 / total(joint))
                for i in range(slot * size + start, slot * size + start + vectors, 8):
                    store(posterior, i, load(posterior, i) * factor)
        bit = 8
        while 2 * bit < vectors:
            low = twice if doubled & bit else once
            _exchange_two(message, bit, low, twice if doubled & 2 * bit else once)
            bit *= 4
        if bit < vectors:
            exchange(message, bit, twice if doubled & bit else once)
        for index in range(len(phases)):
            exchange(message, phases[index], once)
    for family in range(families):
        for i in range(family * vectors, (family + 1) * vectors, 8):
            store(message, i, load(message, i) * spread(scale[family]))
    return 0


@compiled
def _permuted(x: Lanes, mask: int) -> Lanes:
    x = swap1(x) if mask & 1 else x
    x = swap2(x) if mask & 2 else x
    return swap4(x) if mask & 4 else x


@compiled
def exchange(message: Floats, mask: int, odds: float) -> None:
    """x[v] += odds * x[v ^ mask], for any mask."""
    t = spread(odds)
    high = mask & ~7
    if not high:
        for i in range(0, message.size, 8):
            x = load(message, i)
            store(message, i, x + t * _permuted(x, mask))
        return
    below = (high & -high) - 1
    for half in range(0, message.size // 2, 8):
        i = 2 * half - (half & below)  # every index that lacks the lowest bit of `high`
        x, y = load(message, i), load(message, i ^ high)
        store(message, i, x + t * _permuted(y, mask))
        store(message, i ^ high, y + t * _permuted(x, mask))


@compiled
def _exchange_two(message: Floats, bit: int, odds: float, next_odds: float) -> None:
    """The steps of `bit` and of the next bit up, in one pass through memory."""
    s, t = spread(odds), spread(next_odds)
    for quarter in range(0, message.size // 4, 8):
        i = 4 * quarter - 3 * (quarter & (bit - 1))
        a, b = load(message, i), load(message, i + bit)
        c, d = load(message, i + 2 * bit), load(message, i + 3 * bit)
        a, b, c, d = a + s * b, b + s * a, c + s * d, d + s * c
        store(message, i, a + t * c)
        store(message, i + bit, b + t * d)
        store(message, i + 2 * bit, c + t * a)
        store(message, i + 3 * bit, d + t * b)
