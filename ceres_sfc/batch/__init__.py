"""Many files on dask: planning, resuming, and failures."""
