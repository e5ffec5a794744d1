"""Geometry in zip archives: Excel workbooks, and KMZ."""

import csv
import io
import warnings
import zipfile
from itertools import islice

from streamdas.errors import ConfigError
from streamdas.geometry.survey import MAX_BYTES, MAX_POINTS, Geometry, located
from streamdas.geometry.table import has_header, parse_table
from streamdas.geometry.tracks import parse_xml
from streamdas.text import decode_text

_MAX_COLUMNS = 200


def parse_archive(raw: bytes, epsg: int | None) -> Geometry:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 2 * MAX_BYTES:
                raise ConfigError(f"it unpacks to over {2 * MAX_BYTES // 2**20} MiB")
            names = archive.namelist()
            maps = [name for name in names if name.lower().endswith(".kml")]
            kml = archive.read(min(maps, key=lambda name: name.count("/"))) if maps else None
        sheets = _sheets(raw) if "xl/workbook.xml" in names else None
    except ConfigError:
        raise
    except Exception as error:  # zlib, XML and openpyxl each fail in their own ways
        raise ConfigError("it is a workbook or KMZ that is cut short, locked or damaged") from error
    if kml is not None:
        return parse_xml(decode_text(kml, fallback="cp1252"))
    if not sheets:
        raise ConfigError("it is an archive, but neither xlsx nor KMZ: export it as CSV or GeoJSON")
    surveys = [name for name, text in sheets.items() if has_header(text)] or list(sheets)[:1]
    if len(surveys) > 1:
        raise ConfigError(f"the sheets {' and '.join(surveys)} each hold coordinates: keep one")
    with located(f"sheet {surveys[0]}"):
        return parse_table(sheets[surveys[0]], epsg)


def _sheets(raw: bytes) -> dict[str, str]:
    """Each as CSV, with the values that its formulas last had."""
    import openpyxl

    sheets = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
        for sheet in openpyxl.load_workbook(io.BytesIO(raw), True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            text = io.StringIO()
            rows = islice(sheet.iter_rows(values_only=True), 2 * MAX_POINTS + 1)
            csv.writer(text, lineterminator="\n").writerows(
                [
                    cell.replace("\n", " ") if isinstance(cell, str) else cell
                    for cell in row[:_MAX_COLUMNS]
                ]
                for row in rows
            )
            sheets[sheet.title] = text.getvalue()
    return sheets
