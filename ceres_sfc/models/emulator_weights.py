"""The emulators' weights as a file: NumPy's npz, with a JSON record of what they were trained on."""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from ceres_sfc.errors import InputError
from ceres_sfc.physics.network import Network

FORMAT, FORMAT_VERSION = "emulator-weights", 1
PACKAGED = Path(__file__).with_suffix(".npz")
NETWORKS = ("lw_clear", "lw_cloud", "sw_clear", "sw_cloud")


@dataclass(frozen=True)
class Weights:
    networks: Mapping[str, Network]
    #: The file of columns, the seed, and the scores on the columns that were kept out.
    training: Mapping[str, Any]

    def digest(self, band: str) -> str:
        """The SHA-256 of one band's numbers."""
        networks = (self.networks[name] for name in NETWORKS if name.startswith(band))
        arrays = (array for network in networks for array in (network.statistics, *network.layers))
        return hashlib.sha256(b"".join(array.astype("<f4").tobytes() for array in arrays)).hexdigest()

    def to_bytes(self) -> bytes:
        record = {"ceres_sfc_format": FORMAT, "ceres_sfc_format_version": FORMAT_VERSION, **self.training}
        arrays: dict[str, Any] = {"record": np.bytes_(json.dumps(record))}
        for name, network in self.networks.items():
            arrays[f"{name}_statistics"] = network.statistics
            arrays |= {f"{name}_layer_{index}": layer for index, layer in enumerate(network.layers)}
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        return buffer.getvalue()


@cache
def load_weights(path: Path = PACKAGED) -> Weights:
    try:
        with np.load(path) as stored:
            record = json.loads(stored["record"].item())
            stamp = record.pop("ceres_sfc_format"), record.pop("ceres_sfc_format_version")
            if stamp != (FORMAT, FORMAT_VERSION):
                raise ValueError(f"it is {stamp[0]}, version {stamp[1]}")
            networks = {
                name: Network(
                    stored[f"{name}_statistics"],
                    [stored[key] for key in stored.files if key.startswith(f"{name}_layer_")],
                )
                for name in NETWORKS
            }
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        raise InputError(
            f"{path}: does not hold the emulators' weights ({error}). Install ceres-sfc again, or put a file "
            "from this release's `ceres-sfc train` there."
        ) from None
    return Weights(networks, record)
