"""A whole study: assembled from what the readers found, or written out."""
