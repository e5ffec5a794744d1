"""A catalogue in any of its forms."""

from pathlib import Path

from streamdas.catalogue.entry import CatalogueEntry
from streamdas.catalogue.quakeml import parse_quakeml
from streamdas.catalogue.table import parse_table
from streamdas.errors import ConfigError
from streamdas.geometry.survey import located
from streamdas.text import decode_text


def read_catalogue(path: str | Path) -> list[CatalogueEntry]:
    """Read QuakeML, FDSN text, or CSV as USGS, EMSC and spreadsheets write it.

    Parameters
    ----------
    path : str or Path
        The file. Its contents tell its form. Times are UTC unless they state an offset.

    Returns
    -------
    list of CatalogueEntry
        In order of origin time.

    Raises
    ------
    ConfigError
        With the line and the cause, if any part of the file is wrong or ambiguous.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.NamedTemporaryFile("w") as file:
    ...     print("id,time,mag\\nnn01,2016-03-21T07:37:10.5Z,4.3", file=file, flush=True)
    ...     read_catalogue(file.name)[0].magnitude
    4.3
    """
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from error
    with located(str(path)):
        return parse_catalogue(raw)


def parse_catalogue(raw: bytes) -> list[CatalogueEntry]:
    text = decode_text(raw, fallback="cp1252")
    if text.lstrip().startswith(("{", "[{")):
        raise ConfigError("line 1: it is JSON: ask the agency for CSV, text or QuakeML")
    parse = parse_quakeml if text.lstrip().startswith("<") else parse_table
    found: dict[str, tuple[int, CatalogueEntry]] = {}
    for line, entry in parse(text):
        first_line, first = found.setdefault(entry.catalogue_id, (line, entry))
        if first != entry:
            raise ConfigError(
                f"line {line}: {entry.catalogue_id} is also on line {first_line}, with other values"
            )
    entries = (entry for _, entry in found.values())
    return sorted(entries, key=lambda entry: (entry.origin_ns, entry.catalogue_id))
