"""The `streamdas` command. Each command imports its heavy libraries only when it is run."""

import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from streamdas.errors import StreamdasError
from streamdas_services.cli import (
    backup,
    check,
    dashboard,
    demo,
    export,
    files,
    grafana,
    history,
    invert,
    monitor,
    operate,
    report,
    review,
    status,
)

app = typer.Typer(
    help="A real-time monitor for Distributed Acoustic Sensing.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    check.check,
    monitor.run,
    monitor.replay,
    monitor.reprocess,
    monitor.service,
    status.status,
    dashboard.dashboard,
    export.export,
    report.report,
    invert.invert,
    grafana.grafana,
    files.inspect,
    files.simulate,
    files.init,
    review.reference,
    review.undo,
    history.import_cutouts,
    history.catalogue,
    history.reanalyse,
    backup.backup,
    operate.test_alert,
    operate.key,
):
    # The whole first sentence, which Click would cut short in the list of commands.
    sentence = (command.__doc__ or "").partition(". ")[0].rstrip(".") + "."
    app.command("import" if command is history.import_cutouts else None, short_help=sentence)(
        command
    )
app.add_typer(review.event, name="event")
app.add_typer(review.alert, name="alert")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"streamdas {metadata.version('streamdas')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the release.")
    ] = False,
) -> None:
    """Only to hold the option."""


def main() -> int:
    """Any failure that is foreseen becomes one line, and a status other than 0."""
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
