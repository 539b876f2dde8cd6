"""Tasks that take their worker down. Workers import them from here."""

import os
import signal


def crash_on_bad(path):
    if path.name == "bad":
        os.kill(os.getpid(), signal.SIGSEGV)
    if path.name == "unlucky" and not path.exists():
        path.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    if path.name == "bug":
        raise KeyError("surprise")
    return path.name
