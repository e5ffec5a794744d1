"""The `streamdas` command. It imports only the command that is run."""

import os
import sys
from collections.abc import Container
from importlib import import_module
from typing import Annotated, Any

import typer

from streamdas.errors import StreamdasError
from streamdas_services.cli.commands import COMMANDS


def make_app(wanted: Container[str] = COMMANDS) -> typer.Typer:
    """The commands that are not wanted are only listed, which spares importing them."""
    app = typer.Typer(
        help="A real-time monitor for Distributed Acoustic Sensing.",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_before_any_command,
    )
    for name, (place, sentence) in COMMANDS.items():
        module, _, attribute = place.partition(".")
        command: Any = _listed
        if name in wanted:
            command = getattr(import_module(f"{__name__}.{module}"), attribute)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:  # the whole first sentence, which Click would cut short in the list of commands
            app.command(name, short_help=sentence)(command)
    return app


def __getattr__(name: str) -> typer.Typer:
    if name == "app":
        return make_app()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _listed() -> None:
    raise AssertionError("a command is loaded whenever the arguments name it")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib import metadata

        print(f"streamdas {metadata.version('streamdas')}")
        raise typer.Exit


def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the release.")
    ] = False,
) -> None:
    """Only to hold the option."""


def main() -> int:
    """Any failure that is foreseen becomes one line, and a status other than 0."""
    app = make_app([word for word in sys.argv[1:] if not word.startswith("-")][:1])
    try:
        return int(
            app(sys.argv[1:] or ["--help"], prog_name="streamdas", standalone_mode=False) or 0
        )
    except SystemExit as ending:
        # Click's answer to a reader that has had enough, as in `streamdas export dvv | head`.
        if not isinstance(ending.__context__, BrokenPipeError):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except StreamdasError as error:
        return _fail(str(error), 1)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except _USAGE_ERROR as error:
        return _fail(f"{error.format_message()} (see --help)", 2)
    except typer.Abort:
        return _fail("interrupted", 130)


def _fail(cause: str, status: int) -> int:
    print(f"streamdas: {' '.join(cause.split())}", file=sys.stderr)
    return status


# Typer exports only a subclass, whether its Click is its own or the package.
_USAGE_ERROR: type[typer.BadParameter] = typer.BadParameter.__mro__[1]
