"""Keep each site's footprints out of memory until every granule has been read."""

import pickle
import tempfile
from collections import defaultdict
from pathlib import Path

from numpy.typing import NDArray

from ceres_sfc.io.atomic import cannot_write

IN_MEMORY_BYTES = 16 * 2**20


class Spool:
    """The file has no name, so nothing is left behind even by a killed job."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._offsets: defaultdict[int, list[int]] = defaultdict(list)

    def add(self, site: int, footprints: NDArray) -> None:
        try:
            self._offsets[site].append(self._file.seek(0, 2))
            pickle.dump(footprints, self._file)
            self._file.flush()
        except OSError as error:
            raise cannot_write(Path(tempfile.gettempdir()), error) from error

    def sites(self) -> list[int]:
        return sorted(self._offsets)

    def read(self, site: int) -> list[NDArray]:
        parts = []
        for offset in self._offsets[site]:
            self._file.seek(offset)
            parts.append(pickle.load(self._file))
        return parts

    def close(self) -> None:
        self._file.close()
