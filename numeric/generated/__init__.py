"""The generator's output. `python -m sibkit.derive.codegen` rebuilds every module here."""
