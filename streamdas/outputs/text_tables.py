"""Tables as CSV and JSON, written as they are read."""

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

Parts = Iterable[dict[str, NDArray[Any]]]

# Some spreadsheets also start a cell after a semicolon, a tab or a line's end, in spite of quotes.
_BEFORE_FORMULA = re.compile(r'(^|[;\t\n])(?=[\s"]*[=+\-@])')


def write_csv(names: list[str], parts: Parts, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(names)
    for part in parts:
        writer.writerows(zip(*map(_cells, part.values()), strict=True))


def write_json(names: list[str], parts: Parts, out: TextIO) -> None:
    """A list with an object for each row."""
    out.write("[")
    for number, row in enumerate(rows(parts)):
        out.write(("," if number else "") + "\n" + json.dumps(dict(zip(names, row, strict=True))))
    out.write("\n]\n")


def rows(parts: Parts) -> Iterator[tuple[Any, ...]]:
    """Plain Python values, with None for unknown."""
    for part in parts:
        yield from zip(*map(plain, part.values()), strict=True)


def plain(column: NDArray[Any]) -> list[Any]:
    if column.dtype.kind == "O":
        return [None if isinstance(v, float) and not math.isfinite(v) else v for v in column]
    if column.dtype.kind != "f":
        return list(column.tolist())
    digits, known = _digits(column), np.isfinite(column).tolist()
    return [
        float(format(v, digits)) if ok else None
        for v, ok in zip(column.tolist(), known, strict=True)
    ]


def _digits(column: NDArray[Any]) -> str:
    """No more than were stored, and none that are only a float's rounding."""
    return ".10g" if column.itemsize == 8 else ".7g"


def _cells(column: NDArray[Any]) -> list[Any]:
    """Each distinct value is worded once, as most columns repeat a few."""
    if column.dtype.kind in "iu":
        return list(column.tolist())
    if column.dtype.kind == "f":
        bits, which = np.unique(column.view(f"u{column.itemsize}"), return_inverse=True)
        values = bits.view(column.dtype)
        pattern, known = f"%{_digits(column)}", np.isfinite(values)
        texts = np.full(len(values), "", object)
        texts[known] = [
            text if "." in (text := pattern % value) and "+" not in text else repr(float(text))
            for value in values[known].tolist()
        ]
        return list(texts[which].tolist())
    mixed = plain(column)
    worded = {text: _cell(text) for text in {one for one in mixed if isinstance(one, str)}}
    return [worded[one] if isinstance(one, str) else _cell(one) for one in mixed]


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):  # a spreadsheet must show a name, not run it
        return _BEFORE_FORMULA.sub(r"\1'", value.replace("\r", "\n"))
    return value
