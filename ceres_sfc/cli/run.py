from pathlib import Path
from typing import Annotated

import typer

from ceres_sfc.cli import options
from ceres_sfc.cli.reporting import command_line


def run(
    source: Annotated[Path, typer.Argument(metavar="IN", readable=False)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The NetCDF file to write.")],
    model: options.Models = None,
    mapping: options.Mappings = None,
    units: options.Units = None,
    water_path: options.WaterPath = None,
    window_band: options.WindowBand = None,
    keep_inputs: Annotated[
        bool, typer.Option("--keep-inputs", help="Also write the inputs, and NASA's own fluxes.")
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Compute surface fluxes for each footprint, and write them as CF NetCDF."""
    from ceres_sfc.batch.job import process_file
    from ceres_sfc.models.computing import make_request

    request = make_request(
        model or None,
        keep_inputs=keep_inputs,
        **options.reading(mapping, units, water_path),
        **options.given(window_band=window_band),
    )
    summary = process_file(source, output, request, command_line(), overwrite=overwrite)
    typer.echo(f"Wrote {output}: {summary}")
