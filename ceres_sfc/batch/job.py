"""One input, in one file or several, to one output file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ceres_sfc.batch.sources import in_pieces
from ceres_sfc.fluxes.summary import Summary
from ceres_sfc.io.atomic import check_output
from ceres_sfc.io.footprints import joined_catalog
from ceres_sfc.io.netcdf import open_output, to_netcdf
from ceres_sfc.runner.running import Request, run_on_catalog


def process_file(
    source: Path | Sequence[Path],
    output: Path,
    request: Request,
    call: str,
    *,
    overwrite: bool,
    checksum: bool = True,
    scheduler: Any = "synchronous",
) -> Summary:
    """`scheduler` computes an input too large for one chunk; a smaller one never meets dask."""
    sources = [source] if isinstance(source, Path) else source
    check_output(output, overwrite=overwrite, inputs=[*sources, *request.settings.paths])
    with joined_catalog(sources, request.reading) as catalog:
        result = run_on_catalog(catalog, request, call)
        to_netcdf(result, output, overwrite=overwrite, checksum=checksum, scheduler=scheduler)
    if not any(variable.chunks for variable in result.variables.values()):
        return Summary.of([result])
    with open_output(output) as written:  # cheaper than computing it all again
        return Summary.of(in_pieces(written.reset_coords(drop=True)))
