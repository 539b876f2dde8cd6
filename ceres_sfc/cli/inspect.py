from pathlib import Path
from typing import Annotated

import typer

from ceres_sfc.cli import options


def inspect(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="An SSF, a CF NetCDF file, a Zarr store, a table or profiles.",
            readable=False,
        ),
    ],
    mapping: options.Mappings = None,
    units: options.Units = None,
    water_path: options.WaterPath = None,
    profiles: options.Profiles = None,
) -> None:
    """Show which variable serves as which input, and which models can run."""
    from ceres_sfc.fluxes.inspection import describe_catalog
    from ceres_sfc.io.footprints import open_catalog
    from ceres_sfc.models.registry import make_request

    request = make_request(**options.reading(mapping, units, water_path), profiles=profiles or None)
    with open_catalog(file, request.reading) as catalog:
        typer.echo(describe_catalog(catalog, request.settings.profiles))
