"""Exact values and their working, written as a geneticist would write them."""
