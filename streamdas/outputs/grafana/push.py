"""Putting it all into a running Grafana. Done again, it replaces what it put there before."""

import re
from collections.abc import Iterator

from grafana_client import GrafanaApi
from grafana_client.client import GrafanaException

from streamdas.config import InfluxSettings
from streamdas.errors import ConfigError, DeliveryError
from streamdas.outputs.grafana.dashboards import dashboards
from streamdas.outputs.grafana.datasource import datasource
from streamdas.outputs.grafana.queries import Json
from streamdas.outputs.grafana.rules import GROUP, rules
from streamdas.outputs.http import one_line, read_token
from streamdas.outputs.influx import read_credentials

TOKEN = "STREAMDAS_GRAFANA_TOKEN"

_TIMEOUT_S = 30.0


def push(url: str, influx: InfluxSettings) -> Iterator[str]:
    """Says what it has done, step by step."""
    if not re.fullmatch(r"https?://[\w.-]+(:\d{1,5})?(/[^@?#\s]*)?", url):
        raise ConfigError(
            f"Grafana's address is http://HOST:PORT or https://..., with no user or password in "
            f"it: set {TOKEN}"
        )
    secrets = read_credentials(influx)
    source = datasource(influx, *secrets)
    if (token := read_token(TOKEN)) is None:
        raise ConfigError(f"set {TOKEN} to the token of a service account with the Admin role")
    hidden = [secret for secret in (token, *secrets) if secret]
    try:
        grafana = GrafanaApi.from_url(url.rstrip("/") + "/", token, _TIMEOUT_S)
        health = grafana.client.GET("/health")
        if not (isinstance(health, dict) and "database" in health):
            raise DeliveryError(f"what answers at {url} is not Grafana")
        yield from _put_all(grafana, source)
        try:
            grafana.datasource.health(source["uid"])
        except GrafanaException as error:
            raise DeliveryError(
                f"all is in place, but Grafana cannot query InfluxDB at {influx.url}: "
                f"{_cause(error, hidden)}"
            ) from None
    except GrafanaException as error:
        advice = f" ({TOKEN} needs the Admin role)" if error.status_code in (401, 403) else ""
        raise DeliveryError(f"Grafana at {url} failed: {_cause(error, hidden)}{advice}") from None
    except (OSError, ValueError) as error:
        raise DeliveryError(
            f"no answer from Grafana at {url}: {one_line(str(error), hidden)}"
        ) from None


def _put_all(grafana: GrafanaApi, source: Json) -> Iterator[str]:
    if source["uid"] in {found["uid"] for found in grafana.datasource.list_datasources()}:
        grafana.datasource.update_datasource_by_uid(source["uid"], source)
    else:
        grafana.datasource.create_datasource(source)
    yield f"Datasource: {source['name']}"

    folders = {folder["title"]: folder for folder in grafana.folder.get_all_folders()}
    folder_uid = (folders.get(GROUP) or grafana.folder.create_folder(GROUP))["uid"]
    for board in dashboards():
        grafana.dashboard.update_dashboard(
            {"dashboard": board, "folderUid": folder_uid, "overwrite": True}
        )
        yield f"Dashboard: {board['title']}"

    alerting = grafana.alertingprovisioning
    known = {rule["uid"] for rule in alerting.get_alertrules_all() or []}
    for rule in rules():
        placed = rule | {"orgID": 1, "folderUID": folder_uid, "ruleGroup": GROUP}
        # Without provenance they can be paused and edited in Grafana.
        if rule["uid"] in known:
            alerting.update_alertrule(rule["uid"], placed, disable_provenance=True)
        else:
            alerting.create_alertrule(placed, disable_provenance=True)
        yield f"Alert rule: {rule['title']}"


def _cause(error: GrafanaException, hidden: list[str]) -> str:
    said = error.response.get("message") if isinstance(error.response, dict) else None
    return one_line(str(said or error.message), hidden)
