"""Grafana's alert rules. They pass on the monitor's alerts, and notice its death."""

from typing import Literal

from streamdas.outputs.grafana.queries import DATASOURCE, Json, active_alerts, target

GROUP = "streamdas"

_DAY_S = 86_400
_EXPRESSIONS = "__expr__"


def rules() -> list[Json]:
    """With the keys that the file and the API share."""
    unwell = 'mean("dead") + mean("noisy")'
    return [
        _passed_on("critical"),
        _passed_on("warning"),
        _rule(
            "silent",
            "No data from streamdas",
            "Nothing has reached InfluxDB from {{ $labels.cable }} for 10 minutes. Check the "
            "monitor, its interrogator and its link.",
            # Zeros, so that one cable's silence shows while the others go on.
            'SELECT moving_average(count("ok"), 6) FROM "health" WHERE $timeFilter '
            'GROUP BY time(2m), "cable" fill(0)',
            ("lt", 0.1),
            severity="critical",
            span_s=2 * _DAY_S,
            without_data="Alerting",
        ),
        _rule(
            "channels",
            "Many channels are dead or noisy",
            "Over a fifth of the channels of {{ $labels.cable }} are dead or noisy.",
            f'SELECT ({unwell}) / ({unwell} + mean("ok") + mean("clipped")) FROM "health" '
            'WHERE $timeFilter GROUP BY "cable"',
            ("gt", 0.2),
            severity="warning",
            span_s=600,
        ),
    ]


def _passed_on(severity: str) -> Json:
    return _rule(
        severity,
        f"streamdas alert: {severity}",
        "{{ $labels.cable }} has an active {{ $labels.kind }} alert. The Operations dashboard has "
        "its message.",
        active_alerts("$timeFilter", f""""active" = 1 AND "severity" = '{severity}'""")
        + ' GROUP BY "cable", "kind"',
        ("gt", 0),
        severity=severity,
        span_s=30 * _DAY_S,  # since the alert's last change
    )


def _rule(
    name: str,
    title: str,
    summary: str,
    query: str,
    condition: tuple[Literal["gt", "lt"], float],
    *,
    severity: str,
    span_s: int,
    without_data: Literal["OK", "Alerting"] = "OK",
) -> Json:
    evaluator = {"type": condition[0], "params": [condition[1]]}
    steps: dict[str, Json] = {
        "A": target(query),
        "B": {
            "type": "reduce",
            "expression": "A",
            "reducer": "last",
            "settings": {"mode": "dropNN"},
        },
        "C": {"type": "threshold", "expression": "B", "conditions": [{"evaluator": evaluator}]},
    }
    return {
        "uid": f"streamdas-{name}",
        "title": title,
        "condition": "C",
        "data": [
            {
                "refId": ref,
                "datasourceUid": DATASOURCE["uid"] if ref == "A" else _EXPRESSIONS,
                "relativeTimeRange": {"from": span_s if ref == "A" else 0, "to": 0},
                "model": model | {"refId": ref},
            }
            for ref, model in steps.items()
        ],
        "for": "0s",
        "noDataState": without_data,
        "execErrState": "Error",
        "labels": {"severity": severity},
        "annotations": {"summary": summary},
    }
