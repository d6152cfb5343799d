"""Heritability from the share of the genome that full sibs have IBD."""
