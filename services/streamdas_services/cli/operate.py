"""The commands for looking after an installation."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from streamdas.errors import ConfigError, DeliveryError
from streamdas.store.database import Database
from streamdas.store.earthquakes import libraries
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, settings_from


class _Action(StrEnum):
    PIN = "pin"
    UNPIN = "unpin"
    RESET = "reset"


def reference(
    action: Annotated[_Action, typer.Argument()], data: Data = DEFAULT_DATA, config: Config = None
) -> None:
    """Freeze the reference events, let them change again, or forget them and learn anew."""
    settings_from(config)
    with Database(data, writable=True) as database:
        if action == _Action.RESET:
            libraries.reset(database)
            print("The references are forgotten. New events will say that they are learning.")
        else:
            libraries.pin(database, action == _Action.PIN)
            print(f"The references are {action}ned.")


def key(
    file: Annotated[Path, typer.Argument(help="Where this host's secret key is, or is to be.")],
    config: Config = None,
) -> None:
    """Make a key for links between hosts, and print its public half."""
    from streamdas.transport import curve

    settings_from(config)
    print(curve.make_key(file))
    print(
        f"That is the public key. On this host set {curve.OWN_KEY}_FILE={file.absolute()}\n"
        f"If the adapter runs here, give the public key to the other hosts as {curve.SERVER_KEY}.\n"
        f"If not, add it to {curve.CLIENT_KEYS} on the adapter's host.",
        file=sys.stderr,
    )


def test_alert(config: Config = None) -> None:
    """Send a test alert to everyone who would get a real one."""
    from streamdas.outputs.receivers import configured_receivers
    from streamdas.store.alerting.alerts import test_notification

    settings = settings_from(config)
    receivers = configured_receivers(settings.notify)
    if not receivers:
        raise ConfigError(
            "nobody would be told: set notify.webhooks, STREAMDAS_WEBHOOK_URLS or "
            "STREAMDAS_APPRISE_URLS"
        )
    notification, failures = test_notification(settings.cable.name), []
    for receiver in receivers:
        try:
            failure = receiver.send(notification)
        except DeliveryError as error:
            failure = str(error)
        if failure is None:
            print(f"Sent to {receiver.name}.")
        else:
            failures.append(failure)
    if failures:
        raise DeliveryError("; ".join(failures))
