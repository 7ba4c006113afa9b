"""XDF's framing: a magic word, then chunks that each give their length and tag."""

import struct
from collections.abc import Iterator, Sequence
from enum import IntEnum

from affectd.drivers.stream import Floats

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
STAMPED = 8
"""The byte before a sample that has its own stamp. Any other sample starts with 0."""
VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}

WRITER = "affectd"
MARKERS, DECISIONS, ESTIMATES = "Markers", "affectd-decisions", "affectd-estimates"
"""The names, and types, of the text streams that we write."""


class Tag(IntEnum):
    DAMAGED = -1
    """Never in a file: `split` gives it to bytes that are no whole chunk."""
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def varint(number: int) -> bytes:
    if number < 2**8:
        return struct.pack("<BB", 1, number)
    return struct.pack("<BI", 4, number) if number < 2**32 else struct.pack("<BQ", 8, number)


def frame(tag: Tag, content: bytes, stream_id: int | None = None) -> bytes:
    head = struct.pack("<H", tag) if stream_id is None else struct.pack("<HI", tag, stream_id)
    return b"".join((varint(len(head) + len(content)), head, content))


def numbers(stamps: Sequence[float], samples: Floats) -> bytes:
    """The content of a chunk of samples in the format `double64`."""
    values, width = samples.astype("<f8", copy=False).tobytes(), 8 * samples.shape[1]
    parts = [varint(len(samples))]
    for row, stamp in enumerate(stamps):
        parts += struct.pack("<Bd", STAMPED, stamp), values[row * width : (row + 1) * width]
    return b"".join(parts)


def texts(stamp: float, values: Sequence[str]) -> bytes:
    """The content of a chunk with one sample in the format `string`."""
    parts = [varint(1), struct.pack("<Bd", STAMPED, stamp)]
    for value in values:
        encoded = value.encode(errors="replace")
        parts += varint(len(encoded)), encoded
    return b"".join(parts)


def read_varint(content: bytes, at: int) -> tuple[int, int]:
    """The number at `at` and the position after it. Raises ValueError if there is none."""
    width = content[at] if at < len(content) else 0
    end = at + 1 + width
    if width not in (1, 4, 8) or end > len(content):
        raise ValueError("not a length")
    return int.from_bytes(content[at + 1 : end], "little"), end


def split(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each chunk's tag and content. After damage it goes on from the next boundary."""
    at = len(MAGIC)
    while at < len(content):
        try:
            length, start = read_varint(content, at)
        except ValueError:
            length, start = 0, at
        if 2 <= length <= len(content) - start:
            end = start + length
            yield content[start] | content[start + 1] << 8, content[start + 2 : end]
        else:
            boundary = content.find(BOUNDARY, at)
            end = len(content) if boundary < 0 else boundary + len(BOUNDARY)
            yield Tag.DAMAGED, content[at:end]
        at = end


def holds_exactly(body: bytes, count: int, channels: int, value_format: str) -> bool:
    """Whether `body` is `count` whole samples. pyxdf would make up the rest of a short one."""
    width = VALUE_BYTES.get(value_format, 0) * channels
    if count * channels > len(body):
        return False
    if width and len(body) == count * (9 + width):
        return body[:: 9 + width].count(STAMPED) == count
    at = 0
    try:
        for _ in range(count):
            at += {0: 1, STAMPED: 9}[body[at]] + width
            for _ in range(0 if width else channels):
                length, start = read_varint(body, at)
                at = start + length
    except (LookupError, ValueError):
        return False
    return at == len(body)
