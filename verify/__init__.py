"""Independent checks: enumeration, verdicts on claims, and tests of generated code."""
