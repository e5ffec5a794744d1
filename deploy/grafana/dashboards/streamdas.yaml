# Written by `streamdas grafana --write`. JSON is also YAML.
{
  "apiVersion": 1,
  "providers": [
    {
      "name": "streamdas",
      "folder": "streamdas",
      "type": "file",
      "options": {
        "path": "/etc/grafana/provisioning/dashboards/streamdas"
      }
    }
  ]
}
