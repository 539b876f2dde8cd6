"""What works across all the models: `compute`, `inspect` and the summary of a run."""
