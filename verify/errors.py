"""What can be wrong with a request to audit."""


class ClaimError(ValueError):
    """A claim file that cannot be read, or a claim in it that cannot be put to the test."""
