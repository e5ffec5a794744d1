"""The files of Grafana's provisioning folder. They hold no secret."""

import json
from pathlib import Path

from streamdas.config import InfluxSettings
from streamdas.outputs.grafana.dashboards import dashboards
from streamdas.outputs.grafana.datasource import datasource
from streamdas.outputs.grafana.queries import Json
from streamdas.outputs.grafana.rules import GROUP, rules
from streamdas.outputs.influx import PASSWORD, TOKEN

_DASHBOARDS = "dashboards/streamdas"
_HEADER = "# Written by `streamdas grafana --write`. JSON is also YAML.\n"


def write_provisioning(folder: Path, influx: InfluxSettings) -> list[Path]:
    """Grafana takes the secret from its own environment, under the monitor's name for it."""
    # Grafana expands $NAME in these values, and reads $$ as $.
    values = {key: text.replace("$", "$$") for key, text in influx if isinstance(text, str)}
    token = None if influx.username else f"${TOKEN}"
    source = datasource(influx.model_copy(update=values), token, f"${PASSWORD}")
    # Folders go by name: with a uid here, it would clash with the one that the rules make.
    provider = {
        "name": GROUP,
        "folder": GROUP,
        "type": "file",
        "options": {"path": f"/etc/grafana/provisioning/{_DASHBOARDS}"},
    }
    group = {"orgId": 1, "name": GROUP, "folder": GROUP, "interval": "1m", "rules": rules()}
    contents: dict[str, Json] = {
        "datasources/streamdas.yaml": {"apiVersion": 1, "datasources": [source]},
        "alerting/streamdas.yaml": {"apiVersion": 1, "groups": [group]},
        f"{_DASHBOARDS}.yaml": {"apiVersion": 1, "providers": [provider]},
        **{f"{_DASHBOARDS}/{board['uid']}.json": board for board in dashboards()},
    }
    for name, content in contents.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        text = json.dumps(content, indent=2, ensure_ascii=False)
        path.write_text(f"{_HEADER if path.suffix == '.yaml' else ''}{text}\n", encoding="utf-8")
    return [folder / name for name in contents]
