"""The report's HTML. Every text from the store is escaped here, and none is drawn in a figure."""

import base64
import io
import re
from collections.abc import Callable, Iterable
from html import escape
from importlib.metadata import version
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from streamdas.errors import StoreError
from streamdas.outputs.results import Columns
from streamdas.outputs.text_tables import rows

UNCALIBRATED = (
    "This data is uncalibrated: strain and strain rate are in unknown units. "
    "Velocity changes and amplification do not depend on the scale."
)
SIMULATED = "This data is simulated. It shows nothing of any real ground."
_KINDS = {
    "nonlinear_soil": "Soil softened",
    "possible_softening": "Soil may have softened",
    "saturated": "Record clipped",
}
_MAX_ROWS = 200
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2330; max-width: 60rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; line-height: 1.2 } h2 { font-size: 1.15rem; margin: 2rem 0 .5rem }
section { break-inside: avoid } figure { margin: 0 } img { width: 100% }
figcaption, footer, dt, .missing { color: #556070 } footer { margin-top: 3rem }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .1rem 1.5rem }
dd { margin: 0; overflow-wrap: anywhere }
.wide { overflow-x: auto } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .25rem .8rem .25rem 0;
  border-bottom: 1px solid #dde1e8; font-size: 14px }
.alert { margin: .6rem 0 } .alert small { display: block; color: #556070 }
.warning { background: #fff3d6; border-left: 4px solid #d98e00; padding: .5rem .8rem }
"""


class MissingError(Exception):
    """There is nothing to draw, for the reason given."""


def document(title: str, body: Iterable[str], *, is_simulated: bool = False) -> str:
    if is_simulated:
        title, body = f"{title} (simulated)", [warning(SIMULATED), *body]
    footer = f"Made by streamdas {version('streamdas')}. It is not a life-safety system."
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{''.join(body)}<footer>{footer}</footer></body></html>\n"
    )


def facts(values: dict[str, object]) -> str:
    items = (f"<dt>{escape(name)}</dt><dd>{escape(str(v))}</dd>" for name, v in values.items())
    return f"<dl>{''.join(items)}</dl>\n"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>\n"


def warning(text: str) -> str:
    return f'<p class="warning">{escape(text)}</p>\n'


def figure(title: str, draw: Callable[[Figure], str]) -> str:
    """`draw` returns the caption. If it finds its product missing, the section says why."""
    canvas = Figure(figsize=(9.6, 3.6), layout="constrained")
    try:
        caption = draw(canvas)
    except (MissingError, StoreError) as error:
        return section(title, f'<p class="missing">Not available: {escape(str(error))}.</p>')
    png = io.BytesIO()
    canvas.savefig(png, format="png", dpi=130)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    image = f'<img src="{source}" alt="{escape(title)}">'
    return section(title, f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>")


def table(
    title: str,
    columns: Columns,
    headings: dict[str, str],
    if_empty: str,
    most: int | None = _MAX_ROWS,
) -> str:
    """The latest rows of the columns that have a heading."""
    count = len(next(iter(columns.values())))
    if not count:
        return section(title, f"<p>{escape(if_empty)}</p>")
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings.values())
    latest = rows([{name: columns[name][-(most or count) :] for name in headings}])
    body = "\n".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in latest)
    more = f"<p>The latest {most} of {count}.</p>" if most and count > most else ""
    return section(title, f'{more}<div class="wide"><table><tr>{head}</tr>{body}</table></div>')


def alerts(columns: Columns, if_empty: str) -> str:
    """As paragraphs, since a table leaves a message no room on a phone."""
    count, items = len(columns["kind"]), []
    for index in range(max(count - _MAX_ROWS, 0), count):
        row = {name: values[index] for name, values in columns.items()}
        kind = _KINDS.get(row["kind"], row["kind"].replace("_", " ").capitalize())
        message = re.sub(r"(\d{4}-\d\d-\d\d)T([\d:]{8})[\d.]*Z", r"\1 \2 UTC", row["message"])
        ended = f"ended {moment(row['resolved'])} UTC" if row["resolved"] else "still active"
        about = [f"Raised {moment(row['time'])} UTC", ended, row.get("earthquake")]
        items.append(
            f'<p class="alert"><strong>{escape(kind)}</strong> ({escape(row["severity"])}). '
            f"{escape(message)}<small>{escape(', '.join(filter(None, about)))}</small></p>\n"
        )
    more = paragraph(f"The latest {_MAX_ROWS} of {count}.") * (count > _MAX_ROWS)
    return section("Alerts", more + "".join(items) or paragraph(if_empty))


def moment(time: str) -> str:
    return time[:19].replace("T", " ")


def to_seconds(columns: Columns, *names: str) -> Columns:
    """With these columns of times cut short."""
    short = {name: [time and moment(time) for time in columns[name]] for name in names}
    return columns | {name: np.array(times, object) for name, times in short.items()}


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    text = "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
    return f"<td>{escape(text)}</td>"


def section(title: str, content: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{content}</section>\n"
