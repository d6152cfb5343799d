"""Allele frequencies for the markers that were given none."""

from dataclasses import replace

import numpy as np

from sibkit.numeric.study import Floats, Genotype, Indices, Study, code_alleles


def with_frequencies(study: Study) -> Study:
    """The study with its missing frequencies estimated by gene counting in everyone typed.

    Relatives count as if unrelated, which keeps the estimate consistent and uses them all.
    """
    markers = study.markers
    unknown = np.flatnonzero(np.isnan(markers.frequencies).any(axis=1))
    if not len(unknown):
        return study
    frequencies, width = markers.frequencies.copy(), markers.frequencies.shape[1]
    sizes = markers.allele_counts
    copies = (code_alleles(width)[:, :, None] == np.arange(width)).sum(axis=1)
    kinds = max([len(copies), *(1 + len(sets) for sets in markers.phenosets.values())])
    for start in range(0, len(unknown), 2048):
        some = unknown[start : start + 2048]
        counts = _tally(study, some, kinds)
        genes = counts[:, : len(copies)] @ copies
        genes = np.where(genes.any(axis=1)[:, None], genes, np.arange(width) < sizes[some, None])
        frequencies[some] = genes / genes.sum(axis=1, keepdims=True)
        for marker, count in zip(some.tolist(), counts, strict=True):
            if marker in markers.phenosets:
                frequencies[marker] = 0
                found = _count_genes(markers.phenosets[marker], count[1:], sizes[marker])
                frequencies[marker, : len(found)] = found
    which = "all" if len(unknown) == len(markers) else f"{len(unknown)} of the"
    note = f"allele frequencies of {which} {len(markers)} markers are estimated from everyone typed"
    markers = replace(markers, frequencies=frequencies, estimated=2 * len(unknown) >= len(markers))
    return replace(study, markers=markers, notes=(*study.notes, note))


def _tally(study: Study, markers: Indices, kinds: int) -> Floats:
    """How many people have each code at each marker."""
    counts = np.zeros((len(markers), kinds))
    for start in range(0, len(study.people), 2048):
        codes = study.genotypes.block(slice(start, start + 2048), markers)
        highest = int(codes.max(initial=0))
        if highest < 8:
            for code in range(1, highest + 1):
                counts[:, code] += (codes == code).view(np.uint8).sum(axis=0, dtype=np.uint16)
        else:
            cells = codes + kinds * np.arange(len(markers))
            counts += np.bincount(cells.ravel(), minlength=counts.size).reshape(counts.shape)
    return counts


def _count_genes(sets: tuple[tuple[Genotype, ...], ...], counts: Floats, alleles: int) -> Floats:
    """Maximum likelihood by expectation and maximisation, from counts of phenotypes."""
    frequencies = np.full(alleles, 1 / alleles)
    rows = [(k, i, j) for k, genotypes in enumerate(sets) if counts[k] for i, j in genotypes]
    if not rows:
        return frequencies
    phenotype, first, second = np.array(rows).T
    for _ in range(2000):
        chance = frequencies[first] * frequencies[second] * np.where(first == second, 1, 2)
        people = counts[phenotype] * chance / np.bincount(phenotype, chance)[phenotype]
        genes = np.bincount(first, people, alleles) + np.bincount(second, people, alleles)
        before, frequencies = frequencies, genes / genes.sum()
        if abs(frequencies - before).max() < 1e-13:
            break
    # An allele that dominance may hide stays possible, or its carriers would be called errors.
    frequencies[first] = np.maximum(frequencies[first], 1e-6)
    frequencies[second] = np.maximum(frequencies[second], 1e-6)
    return np.asarray(frequencies / frequencies.sum())
