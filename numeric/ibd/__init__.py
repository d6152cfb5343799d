"""Identity by descent from marker data."""
