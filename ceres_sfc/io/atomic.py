"""Write a file so that its final name only ever holds a whole one, and no input is ever replaced."""

import errno
import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ceres_sfc.errors import CeresError, OutputError

_PARTIAL_NAME = re.compile(r"\.(.+)\.[0-9a-f]{8}\.partial")


def check_output(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise `OutputError` if `path` may not be written. Call it before the work, too."""
    if not path.exists():
        return
    if path.is_dir():
        raise OutputError(f"{path}: is a folder. Name a file for the output.")
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise OutputError(f"{path}: is an input, and an input is never replaced. Choose another output name.")
    if not path.is_file():
        raise OutputError(f"{path}: is not an ordinary file. Choose another output name.")
    if not overwrite:
        raise OutputError(
            f"{path}: already exists. Add --overwrite (overwrite=True in Python), or choose another name."
        )


@contextmanager
def atomic_output(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A temporary name beside `path`, renamed to it if the block succeeds and removed if not."""
    inputs = list(inputs)
    check_output(path, overwrite=overwrite, inputs=inputs)
    partial = path.with_name(f".{path.name[:200]}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
        yield partial
        check_output(path, overwrite=overwrite, inputs=inputs)
        partial.replace(path)
    except CeresError:
        raise
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        if partial.exists():
            partial.unlink()


def remove_partials(folder: Path, names: Iterable[str]) -> None:
    """Remove what killed runs left behind of these outputs."""
    shortened = {name[:200] for name in names}
    for path in folder.glob(".*.partial"):
        if (match := _PARTIAL_NAME.fullmatch(path.name)) and match[1] in shortened:
            path.unlink(missing_ok=True)


def cannot_write(path: Path, error: Exception) -> OutputError:
    code = getattr(error, "errno", None)
    cause = os.strerror(code) if code and code > 0 else str(error)
    full = code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    cure = "Free some space" if full else "Check the folder, its permissions and its free space"
    return OutputError(f"{path}: cannot be written ({cause}). {cure}, and run again.")
