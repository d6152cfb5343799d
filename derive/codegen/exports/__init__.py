"""What `numeric/generated/` holds: each module's `FUNCTIONS` go to one of the same name."""
