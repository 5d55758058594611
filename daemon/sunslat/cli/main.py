"""The `sunslat` command. It imports only the subcommand that runs, which keeps the daemon small."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module

import typer

from sunslat import __version__
from sunslat.cli.startup import prepare_to_run
from sunslat.errors import InputError

COMMANDS = (
    "demo",
    "run",
    "check",
    "plan",
    "replay",
    "align",
    "simulate",
    "compare",
    "design",
    "glare",
    "status",
    "set",
    "auto",
    "init",
    "doctor",
    "install",
)
"""The modules in `commands/`, in the order in which `--help` lists them."""


def build_app(arguments: list[str]) -> typer.Typer:
    """An app with only the command that `arguments` begin with, or with all if they name none."""
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_sunslat)
    for name in [name for name in COMMANDS if arguments[:1] == [name]] or COMMANDS:
        # Without this, the angle in `set office -30` would be taken for an option.
        settings = {"ignore_unknown_options": name == "set"}
        app.command(name, context_settings=settings)(import_module(f"sunslat.cli.commands.{name}").command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"sunslat {__version__}")
        raise typer.Exit


def _sunslat(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, help="Show the version and exit."
    ),
) -> None:
    """The controller for photovoltaic blinds and small solar trackers."""


def _allow_any_character() -> None:
    """Use UTF-8 where the locale is ASCII, as Python does by default. Escape what another locale lacks."""
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding == "ascii":
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")
        elif isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(errors="backslashreplace")


def main() -> None:
    """Run the command in `sys.argv`. Bad input prints its message, without a traceback, and exits 2."""
    # The matrices here are tiny, so a BLAS thread pool would only spin and take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _allow_any_character()
    if sys.argv[1:2] == ["run"]:
        prepare_to_run()
    elif sys.argv[1:2] == ["simulate"]:
        # Searching the libraries' objects for garbage, on import and at exit, took a fifth of a year's run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        build_app(sys.argv[1:])(prog_name="sunslat")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
