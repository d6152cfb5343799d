"""The large pedigree of the benchmarks."""


def four_generations() -> tuple[list[tuple[int, int]], list[int]]:
    """Each of 58 people's father and mother, or -1; and their generations, from 1 to 4.

    A couple has four children, who marry and have three each. Nine of those do the same.
    """
    parents, generation = [(-1, -1)] * 2 + [(0, 1)] * 4, [1, 1, 2, 2, 2, 2]
    for married in ([2, 3, 4, 5], [7, 8, 9, 11, 12, 15, 16, 19, 20]):
        for person in married:
            parents += [(-1, -1), *[(person, len(parents))] * 3]
            generation += [generation[person], *[generation[person] + 1] * 3]
    return parents, generation
