"""Family data files, to and from the types of `sibkit.numeric`."""
