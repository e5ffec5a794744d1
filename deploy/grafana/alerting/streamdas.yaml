# Written by `streamdas grafana --write`. JSON is also YAML.
{
  "apiVersion": 1,
  "groups": [
    {
      "orgId": 1,
      "name": "streamdas",
      "folder": "streamdas",
      "interval": "1m",
      "rules": [
        {
          "uid": "streamdas-critical",
          "title": "streamdas alert: critical",
          "condition": "C",
          "data": [
            {
              "refId": "A",
              "datasourceUid": "streamdas",
              "relativeTimeRange": {
                "from": 2592000,
                "to": 0
              },
              "model": {
                "refId": "A",
                "datasource": {
                  "type": "influxdb",
                  "uid": "streamdas"
                },
                "rawQuery": true,
                "query": "SELECT sum(\"active\") FROM (SELECT last(\"active\") AS \"active\", last(\"severity\") AS \"severity\" FROM \"alert_changes\" WHERE $timeFilter GROUP BY \"cable\", \"kind\", \"alert\") WHERE \"active\" = 1 AND \"severity\" = 'critical' GROUP BY \"cable\", \"kind\"",
                "resultFormat": "time_series",
                "alias": "$col"
              }
            },
            {
              "refId": "B",
              "datasourceUid": "__expr__",
              "relativeTimeRange": {
                "from": 0,
                "to": 0
              },
              "model": {
                "type": "reduce",
                "expression": "A",
                "reducer": "last",
                "settings": {
                  "mode": "dropNN"
                },
                "refId": "B"
              }
            },
            {
              "refId": "C",
              "datasourceUid": "__expr__",
              "relativeTimeRange": {
                "from": 0,
                "to": 0
              },
              "model": {
                "type": "threshold",
                "expression": "B",
                "conditions": [
                  {
                    "evaluator": {
                      "type": "gt",
                      "params": [
                        0
                      ]
                    }
                  }
                ],
                "refId": "C"
              }
            }
          ],
          "for": "0s",
          "noDataState": "OK",
          "execErrState": "Error",
          "labels": {
            "severity": "critical"
          },
          "annotations": {
            "summary": "{{ $labels.cable }} has an active {{ $labels.kind }} alert. The Operations dashboard has its message."
          }
        },
        {
          "uid": "streamdas-warning",
          "title": "streamdas alert: warning",
          "condition": "C",
          "data": [
            {
              "refId": "A",
              "datasourceUid": "streamdas",
              "relativeTimeRange": {
                "from": 2592000,
                "to": 0
              },
              "model": {
                "refId": "A",
                "datasource": {
                  "type": "influxdb",
                  "uid": "streamdas"
                },
                "rawQuery": true,
                "query": "SELECT sum(\"active\") FROM (SELECT last(\"active\") AS \"active\", last(\"severity\") AS \"severity\" FROM \"alert_changes\" WHERE $timeFilter GROUP BY \"cable\", \"kind\", \"alert\") WHERE \"active\" = 1 AND \"severity\" = 'warning' GROUP BY \"cable\", \"kind\"",
                "resultFormat": "time_series",
                "alias": "$col"
              }
            },
            {
              "refId": "B",
              "datasourceUid": "__expr__",
              "relativeTimeRange": {
                "from": 0,
                "to": 0
              },
              "model": {
                "type": "reduce",
                "expression": "A",
                "reducer": "last",
                "settings": {
                  "mode": "dropNN"
                },
                "refId": "B"
              }
            },
            {
              "refId": "C",
              "datasourceUid": "__expr__",
              "relativeTimeRange": {
                "from": 0,
                "to": 0
              },
              "model": {
                "type": "threshold",
                "expression": "B",
                "conditions": [
                  {
                    "evaluator": {
                      "type": "gt",
                      "params": [
                        0
                      ]
                    }
                  }
                ],
                "refId": "C"
              }
            }
          ],
          "for": "0s",
          "noDataState": "OK",
          "execErrState": "Error",
          "labels": {
            "severity": "warning"
          },
          "annotations": {
            "summary": "{{ $labels.cable }} has an active {{ $labels.kind }} alert. The Operations dashboard has its message."
          }
        },
        {
          "uid": "streamdas-silent",
          "title": "No data from streamdas",
          "condition": "C",
          "data": [
            {
              "refId": "A",
              "datasourceUid": "streamdas",
              "relativeTimeRange": {
                "from": 172800,
                "to": 0
              },
              "model": {
                "refId": "A",
                "datasource": {
                  "type": "influxdb",
                  "uid": "streamdas"
                },
                "rawQuery": true,
                "query": "SELECT moving_average(count(\"ok\"), 6) FROM \"health\" WHERE $timeFilter GROUP BY time(2m), \"cable\" fill(0)",
                "resultFormat": "time_series",
                "alias": "$col"
              }
            },
            {
              "refId": "B",
              "datasourceUid": "__expr__",
              "relativeTimeRange": {
                "from": 0,
                "to": 0
              },
              "model": {
                "type": "reduce",
                "expression": "A",
                "reducer": "last",
                "settings": {
                  "mode": "dropNN"
                },
                "refId": "B"
              }
            },
            {
              "refId": "C",
              "datasourceUid": "__expr__",
              "relativeTimeRange": {
                "from": 0,
                "to": 0
              },
              "model": {
                "type": "threshold",
                "expression": "B",
                "conditions": [
                  {
                    "evaluator": {
                      "type": "lt",
                      "params": [
                        0.1
                      ]
                    }
                  }
                ],
                "refId": "C"
              }
            }
          ],
          "for": "0s",
          "noDataState": "Alerting",
          "execErrState": "Error",
          "labels": {
            "severity": "critical"
          },
          "annotations": {
            "summary": "Nothing has reached InfluxDB from {{ $labels.cable }} for 10 minutes. Check the monitor, its interrogator and its link."
          }
        },
        {
          "uid": "streamdas-channels",
          "title": "Many channels are dead or noisy",
          "condition": "C",
          "data": [
            {
              "refId": "A",
              "datasourceUid": "streamdas",
              "relativeTimeRange": {
                "from": 600,
                "to": 0
              },
              "model": {
                "refId": "A",
                "datasource": {
                  "type": "influxdb",
                  "uid": "streamdas"
                },
                "rawQuery": true,
                "query": "SELECT (mean(\"dead\") + mean(\"noisy\")) / (mean(\"dead\") + mean(\"noisy\") + mean(\"ok\") + mean(\"clipped\")) FROM \"health\" WHERE $timeFilter GROUP BY \"cable\"",
                "resultFormat": "time_series",
                "alias": "$col"
              }
            },
            {
              "refId": "B",
              "datasourceUid": "__expr__",
              "relativeTimeRange": {
                "from": 0,
                "to": 0
              },
              "model": {
                "type": "reduce",
                "expression": "A",
                "reducer": "last",
                "settings": {
                  "mode": "dropNN"
                },
                "refId": "B"
              }
            },
            {
              "refId": "C",
              "datasourceUid": "__expr__",
              "relativeTimeRange": {
                "from": 0,
                "to": 0
              },
              "model": {
                "type": "threshold",
                "expression": "B",
                "conditions": [
                  {
                    "evaluator": {
                      "type": "gt",
                      "params": [
                        0.2
                      ]
                    }
                  }
                ],
                "refId": "C"
              }
            }
          ],
          "for": "0s",
          "noDataState": "OK",
          "execErrState": "Error",
          "labels": {
            "severity": "warning"
          },
          "annotations": {
            "summary": "Over a fifth of the channels of {{ $labels.cable }} are dead or noisy."
          }
        }
      ]
    }
  ]
}
