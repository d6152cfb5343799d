"""The genetic model: its parameters, variables and named results, and Mendel's laws."""
