"""Speed and memory, each beside its baseline in one run. Run one as `python -m benchmarks.NAME`."""
