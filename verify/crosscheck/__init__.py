"""The engine's values set against the enumerator's, at the same points."""
