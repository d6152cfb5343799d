"""Verdicts on claims: identities, printed numbers and bounds, and what is found."""
