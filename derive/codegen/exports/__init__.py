"""What `numeric/generated/` holds: the `FUNCTIONS` of each module here go to one of the same name."""
