"""How Grafana reaches InfluxDB."""

from streamdas.config import InfluxSettings
from streamdas.errors import ConfigError
from streamdas.outputs.grafana.queries import DATASOURCE, Json


def datasource(influx: InfluxSettings, token: str | None, password: str | None) -> Json:
    """With the keys that the file and the API share."""
    if influx.url is None:
        raise ConfigError(
            "say where Grafana finds InfluxDB: give --influx URL/DATABASE, or set influx.url"
        )
    plain = {
        "version": "InfluxQL",
        "dbName": influx.database,
        "httpMode": "GET",
        "timeInterval": "10s",
    }
    source = DATASOURCE | {
        "name": "streamdas",
        "access": "proxy",
        "url": influx.url.rstrip("/"),
        "jsonData": plain,
    }
    if token:
        return source | {
            "jsonData": plain | {"httpHeaderName1": "Authorization"},
            "secureJsonData": {"httpHeaderValue1": f"Token {token}"},
        }
    if influx.username:
        return source | {
            "basicAuth": True,
            "basicAuthUser": influx.username,
            "secureJsonData": {"basicAuthPassword": password or ""},
        }
    return source
