"""Results for Blackwelder (1977): pairs, trios and larger sibships, and their power."""
