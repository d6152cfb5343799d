"""A reader for each format that a study's main file may have: from a `FileSet` to a `Source`."""
