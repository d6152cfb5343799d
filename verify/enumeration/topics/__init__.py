"""Brute-force counterparts of the results that are not queries, one module a topic.

Each has `instance(rng, fixed)`: one small concrete case, honouring `fixed` where it can, as a
mapping from the topic's symbols and results to their values (or to functions that compute them).
"""
