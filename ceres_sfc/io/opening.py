"""The one place where an input is opened: told apart by its content, and left undecoded."""

from pathlib import Path

import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.io import producers
from ceres_sfc.io.filetype import FileType, identify
from ceres_sfc.io.formats.binary import Hdf4, Hdf5, Netcdf
from ceres_sfc.io.formats.container import Container
from ceres_sfc.io.formats.datasets import open_dataset, open_zarr
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.provenance import check_format
from ceres_sfc.io.text import enough_memory, read_text


def open_input(
    source: Path | xr.Dataset | xr.DataTree,
    options: ReadOptions,
    *,
    label: str = "Dataset",
    skip_damage: bool = False,
) -> Container:
    """A file, store or Dataset with its producer. The caller closes it.

    `label` names a Dataset in messages. With `skip_damage`, a table's rows of the wrong length are left
    out with a warning.
    """
    if not isinstance(source, Path):
        return _recognised(open_dataset(source, label))
    kind = identify(source)
    if kind is FileType.TEXT:
        return _open_text(source, options, skip_damage)
    if kind is FileType.ZARR:
        return _recognised(open_zarr(source))
    if kind in (FileType.HDF4, FileType.HDF5):
        granule = (Hdf4 if kind is FileType.HDF4 else Hdf5)(source, kind)
        if producers.SSF.recognises(granule):
            granule.producer = producers.SSF
            return granule
        granule.close()
    if kind is FileType.HDF4:
        raise InputError(f"{source}: is HDF4, but not a CERES SSF granule. Give an SSF, NetCDF or CSV file.")
    return _recognised(Netcdf(source, kind))


def _recognised(container: Container) -> Container:
    try:
        check_format(container.attrs, container.label)
        container.producer = producers.of_variables(container)
    except BaseException:
        container.close()
        raise
    return container


def _open_text(path: Path, options: ReadOptions, skip_damage: bool) -> Container:
    # Imported late, since a worker that reads granules has no use for the table reader.
    from ceres_sfc.io.formats.bsrn import open_bsrn_month
    from ceres_sfc.io.formats.noaa import open_noaa_day
    from ceres_sfc.io.formats.text import open_table, title_lines

    with enough_memory(path):
        text = read_text(path)
        file = open_bsrn_month(path, text)
        lines = title_lines(text) if file else text.split("\n")
    del text
    file = file or open_noaa_day(path, lines) or open_table(path, lines, options, skip_damage)
    if any("synthetic" in line.lower() for line in lines[:10]):
        file.attrs = {**file.attrs, "title": "Synthetic"}
    return file
