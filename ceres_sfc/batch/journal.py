"""What a long job has done so far, in a hidden file beside its output, so that a kill loses little."""

import hashlib
import json
import os
import pickle
import struct
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ceres_sfc._version import __version__
from ceres_sfc.io.atomic import cannot_write, hidden_name
from ceres_sfc.io.provenance import FORMAT_VERSIONS, InputFile

#: Before each entry: its key, its length and its checksum.
_HEAD = struct.Struct("!32sQI")
_TOTAL = b"total".ljust(32)
#: Bytes. Entries are replaced by their total once they take this much more room than twice the last total.
_SLACK = 64 * 2**20


def key_of(*parts: object) -> bytes:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).digest()


def identity(paths: Iterable[Path]) -> list[object]:
    """Changes when one of the files does."""
    known: list[object] = []
    for path in paths:
        try:
            file = InputFile.of(path)
            known.append((file.path, file.size, file.stamp))
        except OSError:
            known.append(str(path))
    return known


class Journal:
    """Pickled results by key. Without a `path` it is only a place to keep them out of memory."""

    def __init__(self, path: Path | None = None, settings: object = None) -> None:
        stamp = {"ceres_sfc_format": "journal", "ceres_sfc_format_version": FORMAT_VERSIONS["journal"]}
        self._title = json.dumps(stamp | {"of": key_of(__version__, settings).hex()}).encode() + b"\n"
        self._places: dict[bytes, tuple[int, int]] = {}
        self._total_size = 0
        file = _open_for_this_run(path) if path else None
        self.path = path if file else None
        self._file: IO[bytes] = file or tempfile.SpooledTemporaryFile(_SLACK)  # noqa: SIM115
        self._read_back()
        #: How many results were taken from an earlier run.
        self.reused = 0

    @property
    def remark(self) -> str:
        """A line for the end of a summary."""
        return f"\nResumed: {self.reused:,} results were taken from an interrupted run." * bool(self.reused)

    def __contains__(self, key: bytes) -> bool:
        return key in self._places

    def __getitem__(self, key: bytes) -> bytes:
        offset, length = self._places[key]
        self._file.seek(offset)
        return self._file.read(length)

    def add(self, key: bytes, content: bytes) -> None:
        with self._writing():
            self._file.seek(0, os.SEEK_END)
            self._file.write(_HEAD.pack(key, len(content), zlib.crc32(content)))
            self._places[key] = self._file.tell(), len(content)
            self._file.write(content)
            self._file.flush()

    def total(self, keys: list[bytes]) -> tuple[int, Any]:
        """For how many of the first `keys` an earlier run left its total, and that total; or 0 and None."""
        count, digest, total = pickle.loads(self[_TOTAL]) if _TOTAL in self else (0, None, None)
        if digest != key_of(keys[:count]):
            return 0, None
        self.reused += count
        return count, total

    def condense(self, keys: list[bytes], count: int, total: Any) -> None:
        """If that saves room, replace the results of the first `count` keys by their `total`."""
        if not self.path or self._file.seek(0, os.SEEK_END) < _SLACK + 3 * self._total_size:
            return
        fresh = self.path.with_suffix(".new")
        shorter = Journal(fresh)
        if shorter.path is None:
            return
        shorter._title, shorter._places = self._title, {}
        shorter._start_anew()
        shorter.add(_TOTAL, pickle.dumps((count, key_of(keys[:count]), total), pickle.HIGHEST_PROTOCOL))
        for key in filter(self.__contains__, keys[count:]):
            shorter.add(key, self[key])
        with self._writing():
            fresh.replace(self.path)
        self._file.close()
        self._file, self._places, self._total_size = shorter._file, shorter._places, shorter._file.tell()

    def close(self, keep: bool) -> None:
        if self.path and not (keep and self._places):
            for path in (self.path, self.path.with_suffix(".new")):
                with suppress(OSError):
                    path.unlink()
        with suppress(OSError):
            self._file.close()

    def _read_back(self) -> None:
        """Up to the entry that a kill cut short. A journal of other settings or another release is void."""
        if self._file.read(len(self._title)) != self._title:
            self._start_anew()
            return
        end, size = self._file.tell(), os.fstat(self._file.fileno()).st_size
        while end + _HEAD.size <= size:
            key, length, checksum = _HEAD.unpack(self._file.read(_HEAD.size))
            if end + _HEAD.size + length > size or zlib.crc32(self._file.read(length)) != checksum:
                break
            self._places[key], end = (end + _HEAD.size, length), self._file.tell()
        self._file.truncate(end)

    def _start_anew(self) -> None:
        with self._writing():
            self._file.seek(0)
            self._file.truncate()
            self._file.write(self._title)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise cannot_write(self.path or Path(tempfile.gettempdir()), error) from error


@contextmanager
def journal_beside(output: Path, settings: object) -> Iterator[Journal]:
    """Removed when the block succeeds, or when it fails in a way that running again would repeat."""
    missing = [folder for folder in output.absolute().parents if not os.path.lexists(folder)]
    journal = Journal(output.absolute().with_name(f"{hidden_name(output)}.journal"), settings)
    keep = True
    try:
        yield journal
        keep = False
    except ValueError:  # the inputs or the options are at fault
        keep = False
        raise
    finally:
        journal.close(keep)
        for folder in missing:
            with suppress(OSError):
                folder.rmdir()


def _open_for_this_run(path: Path) -> IO[bytes] | None:
    """None if another run has it, or another user could have written it: a pickle can hold any code."""
    try:
        import fcntl

        path.parent.mkdir(parents=True, exist_ok=True)
        file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600), "r+b")
    except (ImportError, OSError):
        return None
    status = os.fstat(file.fileno())
    is_ours = status.st_uid == os.geteuid() and not status.st_mode & 0o022 and status.st_nlink == 1
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # unlike flock's, forked workers do not inherit it
    except (BlockingIOError, PermissionError):
        is_ours = False
    except OSError:
        pass  # some cluster file systems have no locks
    if not is_ours:
        file.close()
    return file if is_ours else None
