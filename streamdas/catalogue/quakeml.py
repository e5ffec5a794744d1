"""Catalogues as QuakeML. ObsPy's reader would turn a bad number into None, and name no line."""

import re
from collections.abc import Iterator
from typing import Any

from lxml import etree

from streamdas.catalogue.dates import parse_time
from streamdas.catalogue.entry import CatalogueEntry
from streamdas.errors import ConfigError
from streamdas.geometry.survey import located


def parse_quakeml(text: str) -> Iterator[tuple[int, CatalogueEntry]]:
    """Each event at its preferred origin, with its line. A retracted one is left out."""
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        root = etree.fromstring(re.sub(r"<\?xml .*?\?>", "", text, count=1), parser)
    except etree.XMLSyntaxError as error:
        raise ConfigError(f"line {error.lineno}: it is not valid XML: {error.msg}") from error
    if etree.QName(root).localname != "quakeml":
        raise ConfigError(f"line {root.sourceline}: it is XML, but not QuakeML")
    for event in root.iterfind("{*}eventParameters/{*}event"):
        if _text(event, "type") != "not existing":
            yield event.sourceline, _entry(event)


def _entry(event: Any) -> CatalogueEntry:
    origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
    time = _find(origin, "time/value")
    with located(f"line {(event if time is None else time).sourceline}"):
        if time is None:
            raise ConfigError("an event has no origin time")
        origin_ns = parse_time(time.text or "")
    numbers = {name: _number(origin, f"{name}/value") for name in ("latitude", "longitude")}
    depth_m, size = _number(origin, "depth/value"), _number(magnitude, "mag/value")
    with located(f"line {event.sourceline}"):
        return CatalogueEntry(
            catalogue_id=_short_id(event.get("publicID", "")),
            origin_ns=origin_ns,
            latitude=numbers["latitude"],
            longitude=numbers["longitude"],
            depth_km=None if depth_m is None else depth_m / 1000,
            magnitude=size,
            magnitude_type=_text(magnitude, "type"),
            place=_text(event, "description/text"),
            kind=_text(event, "type"),
        )


def _short_id(public_id: str) -> str:
    """The id that the same agency gives in its text and CSV files."""
    found = re.search(r"(?i)eventid=([^&]+)", public_id)
    short = found[1] if found else public_id.strip().rstrip("/").rpartition("/")[2]
    if not short:
        raise ConfigError("an event has no publicID")
    return short.removesuffix(".quakeml")


def _preferred(event: Any, tag: str) -> Any:
    wanted, found = _text(event, f"preferred{tag.title()}ID"), event.findall(f"{{*}}{tag}")
    return next((one for one in found if one.get("publicID") == wanted), next(iter(found), None))


def _find(node: Any, path: str) -> Any:
    return None if node is None else node.find("{*}" + path.replace("/", "/{*}"))


def _text(node: Any, path: str) -> str | None:
    found = _find(node, path)
    return None if found is None else " ".join((found.text or "").split()) or None


def _number(node: Any, path: str) -> float | None:
    if (text := _text(node, path)) is None:
        return None
    try:
        return float(text)
    except ValueError:
        line = _find(node, path).sourceline
        raise ConfigError(f"line {line}: {text!r} is not a number") from None
