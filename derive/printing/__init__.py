"""Exact values, written as a geneticist would write them."""
