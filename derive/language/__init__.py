"""The formula language: text in any notation to a tree, and back.

It knows no genetics. The caller hands it the names in scope, as a `Vocabulary`.
"""
