"""Why a refuted formula is wrong, and the smallest edit that mends it."""
