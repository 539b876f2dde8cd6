from pathlib import Path
from typing import Annotated

import typer

from ceres_sfc.cli import options


def plot(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A file, Zarr store or study that ceres-sfc wrote.", readable=False
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.png", help="A .png, .pdf or .svg file.")
    ],
    variable: Annotated[
        str | None, typer.Option("--variable", "-v", metavar="NAME", help="Default: the file's main result.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw the natural picture of an output, such as a map of footprints or of a grid."""
    import matplotlib

    matplotlib.use("Agg")
    from ceres_sfc.plot import plot_file

    plot_file(file, output, variable, overwrite=overwrite)
    typer.echo(f"Wrote {output}")
