"""The wire format: a fixed header, a JSON description, then raw arrays. Nothing is pickled."""

import json
import struct
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import xxhash
from pydantic import TypeAdapter

from streamdas.block import Block, Gap
from streamdas.cable import Layout
from streamdas.errors import WireError

VERSION = 1
MAX_BYTES = 256 * 2**20
_MAGIC = b"SDAS"
# Magic, checksum of all that follows it, version, kind, description size, stream, sequence.
_HEADER = struct.Struct("<4sQHHIQQ")
_CHECKED_FROM = 12


@dataclass(frozen=True, kw_only=True)
class End:
    """The source has no more for now: finish whatever is open."""

    sequence: int = 0


@dataclass(frozen=True, kw_only=True)
class Heartbeat:
    """The adapter lives. `sequence` is the next number it will use."""

    sequence: int


@dataclass(frozen=True, kw_only=True)
class Fetch:
    """A service asks for a message that it missed."""

    sequence: int


@dataclass(frozen=True, kw_only=True)
class Lost:
    """The answer to a `Fetch` of what the spool no longer has."""

    sequence: int
    resume_at: int


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A service wants `sequence` next, and would go back to `keep_from` if restarted."""

    sequence: int
    name: str
    keep_from: int


@dataclass(frozen=True)
class _BlockDescription:
    start_ns: int
    rate: tuple[int, int]
    samples: int
    channels: int
    gauge_length_m: float | None
    calibrated: bool
    acquisition: str


Item = Block | Gap | End
"""The messages that are numbered, spooled and delivered in order."""
Message = Item | Heartbeat | Fetch | Lost | Progress

# A kind's number is its place here, from 1: only ever append.
_KINDS: tuple[type, ...] = (Block, Gap, End, Heartbeat, Fetch, Lost, Progress)
_READERS: list[TypeAdapter[Any]] = [TypeAdapter(kind) for kind in (_BlockDescription, *_KINDS[1:])]


def encode(message: Message, stream_id: int) -> bytearray:
    arrays: list[Any] = []
    if isinstance(message, Block):
        layout = message.layout
        description = asdict(
            _BlockDescription(
                message.start_ns,
                message.rate_hz.as_integer_ratio(),
                len(message.data),
                layout.channels,
                layout.gauge_length_m,
                message.calibrated,
                message.acquisition,
            )
        )
        arrays = [
            layout.distances_m.astype("<f8", copy=False).data,
            message.data.astype("<f4", copy=False).data,
            message.clipped.astype(np.uint8).data,
        ]
    else:
        description = asdict(message)
        del description["sequence"]
    text = json.dumps(description).encode()
    text += b" " * (-(_HEADER.size + len(text)) % 8)  # aligns the arrays
    kind = _KINDS.index(type(message)) + 1
    header = _HEADER.pack(_MAGIC, 0, VERSION, kind, len(text), stream_id, message.sequence)
    raw = bytearray().join([header, text, *arrays])
    struct.pack_into("<Q", raw, len(_MAGIC), _checksum(raw))
    return raw


def decode(raw: bytes | bytearray | memoryview) -> tuple[Message, int]:
    """A message and its stream's id. A block's samples share `raw`'s memory."""
    if not _HEADER.size <= len(raw) <= MAX_BYTES:
        raise WireError(f"a message of {len(raw)} bytes is too short or too long to be one")
    magic, checksum, version, kind, text_size, stream_id, sequence = _HEADER.unpack_from(raw)
    if magic != _MAGIC:
        raise WireError("not a streamdas message")
    if version != VERSION:
        raise WireError(f"wire format {version} is unknown to this release, which has {VERSION}")
    if checksum != _checksum(raw):
        raise WireError("a message is torn or damaged: its checksum is wrong")
    if not 1 <= kind <= len(_KINDS):
        raise WireError(f"unknown kind of message {kind}")
    body = memoryview(raw)[_HEADER.size :]
    try:
        fields = json.loads(bytes(body[:text_size]))
        message = _READERS[kind - 1].validate_python({**fields, "sequence": sequence})
        if isinstance(message, _BlockDescription):
            message = _block(message, body[text_size:], sequence)
    except (ValueError, TypeError, ZeroDivisionError, RecursionError) as error:
        raise WireError(f"a message is malformed: {' '.join(str(error).split())}") from error
    return message, stream_id


def _checksum(raw: bytes | bytearray | memoryview) -> int:
    return xxhash.xxh3_64_intdigest(memoryview(raw)[_CHECKED_FROM:])


def _block(about: _BlockDescription, body: memoryview, sequence: int) -> Block:
    channels, samples = about.channels, about.samples
    if min(channels, samples) < 1 or len(body) != channels * (9 + 4 * samples):
        raise ValueError(f"{len(body)} bytes are not {samples} samples of {channels} channels")
    if not -(2**62) < about.start_ns < 2**62:
        raise ValueError("its time is impossible")
    return Block(
        data=np.frombuffer(body[8 * channels : -channels], "<f4").reshape(samples, channels),
        start_ns=about.start_ns,
        rate_hz=Fraction(*about.rate),
        layout=Layout(np.frombuffer(body[: 8 * channels], "<f8"), about.gauge_length_m),
        calibrated=about.calibrated,
        clipped=np.frombuffer(body[-channels:], np.uint8) != 0,
        sequence=sequence,
        acquisition=about.acquisition,
    )
