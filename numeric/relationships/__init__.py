"""Checks of the relationships that a pedigree declares against the genotypes."""
