"""Sibships whose parents have haplotypes from msprime, with their true IBD.

Nothing here uses sibkit's own simulator, so the data owe nothing to the model that they test.
"""

from pathlib import Path

import numpy as np

from sibkit.formats import write_plink
from sibkit.numeric.study import GenotypeArray, Markers, People, Study, Variables


def haplotypes(count: int, snps: int, length: float, kept: Path, size: int = 10_000):
    """Alleles (haplotypes, SNPs) and positions in cM, of random SNPs with a minor allele over 5%.

    The population has `size` people, and a centimorgan is a megabase. `kept` holds the result.
    """
    if not kept.exists():
        import msprime

        trees = msprime.sim_ancestry(
            count // 2,
            population_size=size,
            sequence_length=length * 1e6,
            recombination_rate=1e-8,
            random_seed=1,
        )
        binary = msprime.BinaryMutationModel()
        trees = msprime.sim_mutations(trees, rate=5e-5 / size, model=binary, random_seed=1)
        common = [
            (site.site.position / 1e6, site.genotypes.astype(np.uint8))
            for site in trees.variants()
            if 0.05 < site.genotypes.mean() < 0.95
        ]
        chosen = np.sort(np.random.default_rng(1).choice(len(common), snps, replace=False))
        position, alleles = zip(*(common[k] for k in chosen), strict=True)
        np.savez(kept, alleles=np.packbits(alleles, axis=1), position=position)
    with np.load(kept) as stored:
        alleles = np.unpackbits(stored["alleles"], axis=1, count=count)
        return np.ascontiguousarray(alleles.T), stored["position"]


def sib_pairs(alleles, position, error: float, seed: int, parents: int = 0):
    """A study of one pair for each four haplotypes, and the alleles (SNPs, pairs) shared IBD.

    `parents` of each family's two are typed. The trait is noise.
    """
    rng = np.random.default_rng(seed)
    pairs, snps = len(alleles) // 4, len(position)
    founders = alleles[rng.permutation(len(alleles))[: 4 * pairs]].reshape(pairs, 2, 2, snps)
    switches = np.zeros((4 * pairs, snps), np.uint8)
    switches[:, 0] = rng.integers(2, size=4 * pairs)
    crossovers = rng.poisson(4 * pairs * np.ptp(position) / 100)
    after = np.searchsorted(position, rng.uniform(position[0], position[-1], crossovers))
    np.bitwise_xor.at(switches, (rng.integers(4 * pairs, size=crossovers), after), 1)
    meioses = np.bitwise_xor.accumulate(switches, axis=1).reshape(pairs, 2, 2, snps)
    gametes = np.where(meioses, founders[:, None, :, 1], founders[:, None, :, 0])
    counts = np.concatenate([x.sum(axis=2, dtype=np.uint8) for x in (founders, gametes)], axis=1)
    wrong = rng.choice(counts.size, rng.binomial(counts.size, error), replace=False)
    counts.flat[wrong] = (counts.flat[wrong] + rng.integers(1, 3, len(wrong))) % 3
    counts += 1
    counts[:, parents:2] = 0
    start = 4 * np.arange(pairs)[:, None]
    child = np.array([False, False, True, True])
    people = People(
        np.arange(1, pairs + 1).astype(str),
        4 * np.arange(pairs + 1),
        np.arange(1, 4 * pairs + 1).astype(str),
        np.where(child, start, -1).ravel(),
        np.where(child, start + 1, -1).ravel(),
        np.tile(np.array([1, 2], np.int8), 2 * pairs),
        np.full(4 * pairs, -1),
    )
    markers = Markers(
        tuple(f"rs{k + 1}" for k in range(snps)),
        np.full(snps, "1"),
        position,
        (("A", "G"),) * snps,
        np.full((snps, 2), np.nan),
    )
    trait = np.where(child, rng.standard_normal((pairs, 4)), np.nan).reshape(-1, 1)
    study = Study(
        people,
        Variables(("trait",), trait),
        Variables((), trait[:, :0]),
        markers,
        GenotypeArray(counts.reshape(-1, snps)),
    )
    return study, (meioses[:, 0] == meioses[:, 1]).sum(axis=1, dtype=np.uint8).T


def write_sibs(study: Study, stem: Path) -> Path:
    """PLINK's files with rows for the sibs alone, as a biobank has them, and a pedigree file."""
    write_plink(study, stem)
    sibs = np.flatnonzero(study.people.father >= 0)
    lines = stem.with_suffix(".fam").read_text().splitlines()
    stem.with_suffix(".fam").write_text("".join(f"{lines[k]}\n" for k in sibs))
    rows = "".join(" ".join(lines[k].split()[:4]) + "\n" for k in sibs)
    stem.with_suffix(".pedigree").write_text("FID IID FATHER_ID MOTHER_ID\n" + rows)
    bed = np.fromfile(stem.with_suffix(".bed"), np.uint8)
    halves = bed[3:].reshape(len(study.markers), -1) >> 4  # a byte is a family, the sibs on top
    np.append(bed[:3], halves[:, ::2] | halves[:, 1::2] << 4).tofile(stem.with_suffix(".bed"))
    stem.with_suffix(".pheno").unlink()
    return stem.with_suffix(".bed")
