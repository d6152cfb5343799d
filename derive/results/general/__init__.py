"""Results and symbols that belong to no one paper."""
