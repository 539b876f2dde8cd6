"""Write a file or Zarr store so that its final name only ever holds a whole one, and no input is replaced."""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from ceres_sfc.errors import CeresError, OutputError, UsageError
from ceres_sfc.io.filetype import is_zarr

_PARTIAL_NAME = re.compile(r"\.(.+)\.[0-9a-f]{8}\.partial")


def require_zarr(path: Path) -> None:
    """Raise `UsageError` unless the package is there to read or write this store."""
    if not find_spec("zarr"):
        raise UsageError(f"{path}: Zarr needs the zarr package. Install it with pip install '.[zarr]'.")


def names_store(path: Path) -> bool:
    """Whether an output of this name is written as Zarr."""
    return path.suffix.lower() == ".zarr"


def check_output(
    path: Path, *, overwrite: bool, inputs: Iterable[Path] = (), store: bool | None = None
) -> None:
    """Raise `OutputError` if `path` may not be written. Call it before the work, too.

    `store` says whether it is to be Zarr; by default its name does.
    """
    store = names_store(path) if store is None else store
    if store:
        require_zarr(path)
    inputs = list(filter(os.path.exists, inputs))
    for folder in filter(is_zarr, _folders_above(path)):
        if any(map(folder.samefile, inputs)):
            raise OutputError(f"{path}: is inside the input {folder}. Choose a name outside it.")
    if not path.exists():
        return
    if any(map(path.samefile, inputs)):
        raise OutputError(f"{path}: is an input, and an input is never replaced. Choose another output name.")
    if store:
        if not is_zarr(path):
            raise OutputError(f"{path}: is not a Zarr store, and so is never replaced. Choose another name.")
        if any(path.samefile(folder) for source in inputs for folder in _folders_above(source)):
            raise OutputError(f"{path}: holds an input, and an input is never replaced. Choose another name.")
    elif path.is_dir():
        raise OutputError(f"{path}: is a folder. Name a file for the output.")
    elif not path.is_file():
        raise OutputError(f"{path}: is not an ordinary file. Choose another output name.")
    if not overwrite:
        raise OutputError(
            f"{path}: already exists. Add --overwrite (overwrite=True in Python), or choose another name."
        )


@contextmanager
def atomic_output(
    path: Path, *, overwrite: bool, inputs: Iterable[Path] = (), store: bool = False
) -> Iterator[Path]:
    """A temporary file (a folder, for a `store`) beside `path`: renamed if the block succeeds, or removed."""
    inputs = list(inputs)
    check_output(path, overwrite=overwrite, inputs=inputs, store=store)
    partial = path.with_name(f".{path.name[:200]}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        (partial.mkdir if store else partial.touch)()
        yield partial
        check_output(path, overwrite=overwrite, inputs=inputs, store=store)
        if store and os.path.lexists(path):
            _swap(partial, path)
        else:
            partial.replace(path)
    except CeresError:
        raise
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        _remove(partial)


def remove_partials(folder: Path, names: Iterable[str]) -> None:
    """Remove what killed runs left behind of these outputs."""
    shortened = {name[:200] for name in names}
    for path in folder.glob(".*.partial"):
        if (match := _PARTIAL_NAME.fullmatch(path.name)) and match[1] in shortened:
            _remove(path)


def cannot_write(path: Path, error: Exception) -> OutputError:
    code = getattr(error, "errno", None)
    cause = os.strerror(code) if code and code > 0 else str(error)
    full = code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    cure = "Free some space" if full else "Check the folder, its permissions and its free space"
    return OutputError(f"{path}: cannot be written ({cause}). {cure}, and run again.")


def _folders_above(path: Path) -> set[Path]:
    """Of a link as well as of its target."""
    return {*Path(os.path.realpath(path)).parents, *Path(os.path.realpath(path.parent), path.name).parents}


def _swap(partial: Path, path: Path) -> None:
    """No rename replaces a folder. Until the new one is in place, the old has a name that nothing removes."""
    old = partial.with_suffix(".old")
    try:
        path.rename(old)
        partial.rename(path)
    finally:
        if os.path.lexists(old):
            old.rename(partial if os.path.lexists(path) else path)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    elif os.path.lexists(path):
        path.unlink(missing_ok=True)
