"""The working of a query, step by step, as a teacher would write it."""
