"""Arrays in, numbers out: IBD, linkage tests, power and simulation."""
