"""The directory of an HDF4 file, and a short cut to its deflated variables.

The library reads a two-dimensional variable one row at a time, which for 100,000 rows of two values costs
several times the inflating itself.
"""

import struct
import zlib
from typing import BinaryIO

import deflate

#: (tag, reference number) to (offset, length)
Directory = dict[tuple[int, int], tuple[int, int]]

_NULL, _LINKED_BLOCK, _COMPRESSED, _DATA, _DATA_GROUP = 1, 20, 40, 702, 720
_SPECIAL = 0x4000
_IS_LINKED, _IS_COMPRESSED, _DEFLATE = 1, 3, 4


def read_directory(file: BinaryIO) -> Directory:
    """Follow the chain of data descriptors."""
    directory: Directory = {}
    block, seen = 4, set()
    while block:
        if block in seen:
            raise ValueError("the descriptors run in a circle")
        seen.add(block)
        file.seek(block)
        count, block = struct.unpack(">Hi", file.read(6))
        descriptors = file.read(12 * count)
        if len(descriptors) < 12 * count:
            raise ValueError("the descriptors are cut short")
        for tag, reference, offset, length in struct.iter_unpack(">HHii", descriptors):
            if tag != _NULL:
                directory[tag, reference] = offset, length
    return directory


def inflate_variable(file: BinaryIO, directory: Directory, reference: int, size: int) -> bytearray | None:
    """The `size` big-endian bytes of a variable, or None unless it is stored as one deflate stream."""

    def element(tag: int, number: int) -> bytes:
        offset, length = directory[tag, number]
        file.seek(offset)
        return file.read(length)

    def linked_blocks(header: bytes) -> bytes:
        kind, length, _, _, table = struct.unpack_from(">HiiiH", header)
        blocks: list[bytes] = []
        while kind == _IS_LINKED and table and len(blocks) < len(directory):
            table, *numbers = (
                number for (number,) in struct.iter_unpack(">H", element(_LINKED_BLOCK, table))
            )
            blocks += [element(_LINKED_BLOCK, number) if number else b"" for number in numbers]
        return b"".join(blocks)[:length]

    try:
        members = dict(struct.iter_unpack(">HH", element(_DATA_GROUP, reference)))
        header = element(_DATA | _SPECIAL, members[_DATA])
        kind, _, length, stream, _, method = struct.unpack_from(">HHiHHH", header)
        if (kind, length, method) != (_IS_COMPRESSED, size, _DEFLATE):
            return None
        whole = (_COMPRESSED, stream) in directory
        packed = (
            element(_COMPRESSED, stream) if whole else linked_blocks(element(_COMPRESSED | _SPECIAL, stream))
        )
    except (KeyError, struct.error):
        return None
    try:
        unpacked = deflate.zlib_decompress(packed, size)  # verifies the stream's checksum
    except deflate.DeflateError:
        zlib.decompress(packed)  # raises if the stream is damaged, and not just longer than the variable
        return None
    return unpacked if len(unpacked) == size else None
