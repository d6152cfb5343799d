"""Linkage tests, each a function on plain arrays. `sham` and `vc` are for any pedigree.

Every other takes `trait`, with the sibs on its last axis, sibship after sibship; marker data, with
the pairs on its last axis, in the order 12, 13, ..., 23, ... within each sibship; and the sibships'
`sizes`. NaN is missing. Leading axes (traits, positions, replicates) broadcast.
"""
