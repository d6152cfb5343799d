"""What can be wrong with a request to audit."""


class ClaimError(ValueError):
    """A claim file that cannot be read, or a claim in it that cannot be put to the test."""


class DisagreementError(RuntimeError):
    """Derivation and enumeration give different values: a fault of sibkit, not of the claim."""
