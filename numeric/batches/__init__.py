"""Independent batches of work: on one core, many cores or a Dask cluster, and resumable."""

from sibkit.numeric.batches.batch_types import Arrays
from sibkit.numeric.batches.runner import Runner, batch_rng, run_batches

__all__ = ["Arrays", "Runner", "batch_rng", "run_batches"]
