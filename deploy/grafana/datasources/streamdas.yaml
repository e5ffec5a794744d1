# Written by `streamdas grafana --write`. JSON is also YAML.
{
  "apiVersion": 1,
  "datasources": [
    {
      "type": "influxdb",
      "uid": "streamdas",
      "name": "streamdas",
      "access": "proxy",
      "url": "http://influxdb:8086",
      "jsonData": {
        "version": "InfluxQL",
        "dbName": "streamdas",
        "httpMode": "GET",
        "timeInterval": "10s"
      },
      "basicAuth": true,
      "basicAuthUser": "grafana",
      "secureJsonData": {
        "basicAuthPassword": "$STREAMDAS_INFLUX_PASSWORD"
      }
    }
  ]
}
