from pathlib import Path
from typing import Annotated

import typer

from ceres_sfc.cli import options


def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An SSF, CF NetCDF or CSV file.", readable=False)
    ],
    mapping: options.Mappings = None,
    units: options.Units = None,
    water_path: options.WaterPath = None,
) -> None:
    """Show which variable serves as which input, and which models can run."""
    from ceres_sfc.io.footprints import open_catalog
    from ceres_sfc.io.options import ReadOptions
    from ceres_sfc.models.inspection import describe_catalog

    with open_catalog(file, ReadOptions.of(**options.reading(mapping, units, water_path))) as catalog:
        typer.echo(describe_catalog(catalog))
