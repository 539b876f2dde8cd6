"""Errors and warnings as a shell user should see them: one message, and no traceback."""

import functools
import io
import shlex
import sys
import warnings
from collections.abc import Callable
from typing import Any

import typer

from ceres_sfc.errors import CeresError, CeresWarning, UsageError, message_of
from ceres_sfc.signals import exit_on_signals


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapped(*args: Any, **kwargs: Any) -> None:
        for stream in (sys.stdout, sys.stderr):  # a file's name need not be UTF-8
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings(), exit_on_signals():
            show_others = warnings.showwarning

            def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
                if issubclass(category, CeresWarning):
                    typer.echo(f"Warning: {message_of(message)}", err=True)
                else:
                    show_others(message, category, *place, **more)

            warnings.showwarning = show
            try:
                command(*args, **kwargs)
            except CeresError as error:
                typer.echo(f"Error: {message_of(error)}", err=True)
                raise typer.Exit(2 if isinstance(error, UsageError) else 1) from None

    return wrapped


def command_line() -> str:
    """The command as typed, for the provenance. A long list of files is cut; each is listed there anyway."""
    words = sys.argv[1:]
    if len(words) > 60:
        words = [*words[:20], f"...{len(words) - 50} more...", *words[-30:]]
    return shlex.join(["ceres-sfc", *words])
