"""The commands for looking after an installation."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from streamdas.errors import ConfigError, DeliveryError
from streamdas_services.cli.options import Config, settings_from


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
