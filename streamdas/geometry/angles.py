"""Latitudes and longitudes whose minutes, seconds or hemisphere stand apart from the degrees."""

import math
import re
from dataclasses import dataclass

from streamdas.errors import ConfigError
from streamdas.geometry import fields

_HEMISPHERES = {
    "latitude": {"n": "n", "north": "n", "s": "s", "south": "s"},
    "longitude": {"e": "e", "east": "e", "w": "w", "west": "w"},
}
_MINUTES = {"min", "mins", "minute", "minutes", "m", "mm"}
_SECONDS = {"sec", "secs", "second", "seconds", "s", "ss"}
_SIDE = {"hemisphere", "hemi", "hem", "h", "dir", "direction", "ref", "ns", "ew", "indicator"}
_SIDE |= {"sign"}
_MARKS = {"'": " min ", "\u2032": " min ", '"': " sec ", "\u2033": " sec "}


@dataclass(frozen=True)
class Angle:
    """The columns that make up a latitude or a longitude."""

    role: str
    degrees: int
    parts: tuple[int, ...]
    """The minutes, and then the seconds."""
    side: int | None
    named_side: str
    """The hemisphere in the column's own name, if that is south or west."""

    @property
    def columns(self) -> set[int | None]:
        return {self.degrees, *self.parts, self.side}

    def read(self, cells: list[str]) -> float:
        sides, text = _HEMISPHERES[self.role], cells[self.degrees]
        letters = "".join(dict.fromkeys(sides.values()))
        degrees = fields.parse_degrees(text, letters)
        is_negative = math.copysign(1, degrees) < 0  # -0 degrees has a sign too
        size = abs(degrees)
        for power, at in enumerate(self.parts, 1):
            part = fields.parse_degrees(cells[at], letters)
            if not 0 <= part < 60 or not degrees.is_integer():
                raise ConfigError(
                    f"{text!r} and {cells[at]!r} are not whole degrees and a part of 60"
                )
            size += part / 60**power
        side = self.named_side
        if self.side is not None:
            if (side := sides.get(fields.tidy(cells[self.side]), "")) == "":
                due = " or ".join(letters.upper())
                raise ConfigError(f"the hemisphere {cells[self.side]!r} is not {due}")
            if is_negative and side == letters[0]:
                raise ConfigError(
                    f"the {self.role} {text.strip()} is negative, but marked {side.upper()}"
                )
        return -size if is_negative or side == letters[1] else size


def words_of(name: str) -> set[str]:
    return fields.words_of(name.translate(str.maketrans(_MARKS)))


def without_parts(header: list[str]) -> list[str]:
    """The names, less those that would pass for a second latitude or longitude."""
    names, seen = [], set()
    for name in header:
        role = next((r for r in _HEMISPHERES if words_of(name) & fields.ROLES[r]), None)
        is_part = role in seen and words_of(name) & (_MINUTES | _SECONDS | {"n", "e", "w"})
        names.append("" if is_part else name)
        seen |= set(fields.roles_of([name])) & {role}
    return names


def find_angle(
    role: str, at: int, header: list[str], rows: list[list[str]], taken: set[int]
) -> Angle:
    """What belongs with the degrees in column `at`: by its name, or by standing next to them."""
    sides, own = _HEMISPHERES[role], fields.ROLES[role]
    other = next(fields.ROLES[name] for name in _HEMISPHERES if name != role)
    free = {index: words_of(name) for index, name in enumerate(header) if index not in taken}
    free = {index: words for index, words in free.items() if not words & other}
    parts: list[int] = []
    for names in (_MINUTES, _SECONDS):
        after = (parts[-1] if parts else at) + 1
        fitting = [
            index
            for index, words in free.items()
            if words & names
            and words - fields.FILLERS <= names | own
            and (words & own or index == after)
            and not words >= {"n", "s"}
        ]
        # A merged heading leaves the names over the minutes and the seconds empty.
        if not fitting and free.get(after) == set() and _are_parts(rows, after - 1, after):
            fitting = [after]
        if not fitting:
            break
        parts.append(fitting[0])
        del free[fitting[0]]
    side, letters = None, "".join(dict.fromkeys(sides.values()))
    for index, words in free.items():
        values = {fields.tidy(cells[index]) for cells in rows if not fields.is_blank(cells[index])}
        is_beside = index in (at - 1, max([at, *parts]) + 1)
        is_ours = bool(values & {*sides})
        is_named = words - fields.FILLERS <= _SIDE | own | {*sides}
        if is_ours and is_named and (words & (own | _SIDE | {*sides}) or is_beside):
            side = index
        elif is_named and ((words & own and words & _SIDE) or "".join(sorted(words)) == letters):
            side = index  # by its name alone, so that what it holds is refused and not passed over
        elif is_ours and is_beside and values <= {*sides} and values & {*list(sides)[2:]}:
            raise ConfigError(
                f"the column {header[index].strip()!r} could be the {role}'s hemisphere: "
                "name it so, or move it away"
            )
    named = [sides[word] for word in words_of(header[at]) if word in list(sides)[2:]]
    return Angle(role, at, tuple(parts), side, "".join(named[:1]))


def check_complete(angles: list[Angle], header: list[str], rows: list[list[str]]) -> None:
    """Refuse a table of which a part may have been passed over."""
    used = set().union(*(angle.columns for angle in angles))
    spare = {name.strip(): words_of(name) for at, name in enumerate(header) if at not in used}
    is_unread = any(words & {"hemisphere", "quadrant"} for words in spare.values())
    has_sides = is_unread or angles[0].side is not None  # north often goes without saying
    for angle in angles:
        cells = [fields.tidy(row[angle.degrees]) for row in rows]
        is_bare = all(re.fullmatch(r"[\d.,]*", cell) for cell in cells)
        is_named = words_of(header[angle.degrees]) & {*_HEMISPHERES[angle.role]}
        if has_sides and angle.side is None and is_bare and not is_named:
            raise ConfigError(
                f"hemispheres are given apart, but none for the {angle.role}: add a column for it"
            )
        is_whole = not angle.parts and all(re.fullmatch(r"-?\d*", cell) for cell in cells)
        for name, words in spare.items():
            if is_whole and words & fields.ROLES[angle.role]:
                raise ConfigError(
                    f"the {angle.role} is in whole degrees, and {name!r} is not understood: "
                    f"name its parts as in {angle.role}_min and {angle.role}_sec"
                )


def _are_parts(rows: list[list[str]], whole: int, part: int) -> bool:
    pairs = [(fields.tidy(cells[whole]), fields.tidy(cells[part])) for cells in rows]
    pairs = [pair for pair in pairs if any(pair)]
    return bool(pairs) and all(a.lstrip("-").isdigit() and b[:1].isdigit() for a, b in pairs)
