"""Power and sample size in large samples."""
