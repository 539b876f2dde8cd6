"""From what a user types to a list of files."""

import glob
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from ceres_sfc.errors import InputError
from ceres_sfc.io.filetype import is_zarr

#: What lies beside data in a download folder and is no data: metadata, checksums, scripts, partial files.
_NOT_DATA = re.compile(
    r"readme.*|.*\.(met|xml|md5|sha256|cksum|json|md|toml|ya?ml|py|sh|ipynb|log|pdf|png|jpg|html|part|tmp)"
)


def expand_paths(
    paths: str | PathLike[str] | Iterable[str | PathLike[str]], *, keep_missing: bool = False
) -> list[Path]:
    """The files named, in the order given; folders (with their subfolders) and patterns in sorted order.

    A Zarr store is one file, and a file named twice counts once. With `keep_missing`, a missing file is left
    for its reader to report.
    """
    files: dict[Path, Path] = {}
    for item in [paths] if isinstance(paths, str | PathLike) else paths:
        for file in _expand(Path(item).expanduser(), keep_missing):
            files.setdefault(file.resolve(), file)
    if not files:
        raise InputError("No input was given. Name a file, a folder or a pattern.")
    return list(files.values())


def is_pattern(path: Path) -> bool:
    return not path.exists() and any(character in str(path) for character in "*?[")


def _expand(path: Path, keep_missing: bool) -> list[Path]:
    if is_pattern(path):
        matches = [Path(match) for match in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207
        stores = set(filter(is_zarr, matches))
        matches = [match for match in matches if stores.isdisjoint(match.parents)]  # `**` looks inside them
        found = [file for match in matches for file in (_data_in(match) if match.is_dir() else [match])]
        if not found:
            raise InputError(f"{path}: matches no file. Check the pattern.")
        return found
    if path.is_dir():
        if found := _data_in(path):
            return found
        raise InputError(f"{path}: holds no data files. Check the folder.")
    if not path.exists() and not keep_missing:
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    return [path]


def _data_in(folder: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    """Linked subfolders are followed, unless they lead back up."""
    if is_zarr(folder):
        return [folder]
    if (real := folder.resolve()) in above:
        return []
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}). Check its permissions.") from None
    files = []
    for entry in entries:
        if entry.is_dir():
            files += _data_in(entry, (*above, real))
        elif not _NOT_DATA.fullmatch(entry.name.lower()):
            files.append(entry)
    return files
