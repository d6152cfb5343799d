"""Running the linkage tests along the chromosomes of a study."""
