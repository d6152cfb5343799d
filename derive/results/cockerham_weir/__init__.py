"""Results for Cockerham and Weir (1983): contrasts within families."""
