"""Run once in each local worker process, before its first task."""

import gc
import signal


def dask_setup(worker: object) -> None:
    # Ctrl-C reaches the whole process group. The parent stops the workers; they need not print tracebacks.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    import ceres_sfc.batch.job  # noqa: F401

    gc.freeze()  # spares each collection the walk through every imported module
