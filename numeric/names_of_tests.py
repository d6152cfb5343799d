"""The names of the linkage tests that scans, power formulas and simulations have in common."""

# Each test that has a power formula, and its name in a scan. Either name is accepted everywhere.
SCAN_NAMES = {"pair": "he", "trio": "trio", "all-pairs": "he", "sham": "sham", "vc": "vc"}
FIXED_SIBS = {"pair": 2, "trio": 3}  # the names that imply a sibship size in a planned study
PEDIGREE_TESTS = {
    "sham": "Sham's regression of IBD on traits, in any pedigree",
    "vc": "the variance-components likelihood ratio",
}


def scan_name(name: str) -> str:
    """What a scan calls this test. A name that is not in the table is returned as it is."""
    return SCAN_NAMES.get(name, name)


def formula_name(name: str) -> str:
    """What the power formulas call this test: for `he`, the one for sibships of any size."""
    general = {scan: own for own, scan in SCAN_NAMES.items() if own not in FIXED_SIBS}
    return general.get(name, name)
