"""The stored form of a table, which loads without parsing or copying its numbers.

Eight bytes of signature and version, the length of a JSON header, the header, and then the
arrays in little-endian order, each starting at a multiple of eight bytes.
"""

import struct
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from service.results import Notice
from service.tables.table import Column, ColumnInfo, ReadReport, Table

_SIGNATURE = b"TSTABLE1"
_PREFIX = struct.Struct("<8sQ")


def dump_table(table: Table) -> bytes:
    buffers: list[bytes | memoryview] = []
    size = 0

    def put(array: NDArray[Any] | None) -> tuple[str, int] | None:
        nonlocal size
        if array is None:
            return None
        array = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        start, padding = size, bytes(-array.nbytes % 8)
        buffers.extend([array.view(np.uint8).data, padding])
        size += array.nbytes + len(padding)
        return array.dtype.str, start

    columns = [
        (column.info.model_dump(), put(column.values), put(column.codes), column.labels)
        for column in table.data.values()
    ]
    header = orjson.dumps(
        {
            "rows": table.rows,
            "lines": put(table.lines),
            "columns": columns,
            "reading": table.reading.model_dump(),
            "warnings": table.warnings,
        }
    )
    header += b" " * (-len(header) % 8)
    return b"".join([_PREFIX.pack(_SIGNATURE, len(header)), header, *buffers])


def load_table(stored: bytes) -> Table:
    """The table's arrays are read-only views of `stored`."""
    signature, length = _PREFIX.unpack_from(stored)
    if signature != _SIGNATURE:
        raise ValueError(f"This version cannot load a table stored as {signature!r}.")
    body = _PREFIX.size + length
    header = orjson.loads(stored[_PREFIX.size : body])

    def get(place: tuple[str, int] | None) -> Any:
        return place and np.frombuffer(stored, place[0], header["rows"], body + place[1])

    columns = [
        Column(ColumnInfo(**info), get(values), get(codes), labels)
        for info, values, codes, labels in header["columns"]
    ]
    return Table(
        {column.name: column for column in columns},
        get(header["lines"]),
        ReadReport(**header["reading"]),
        tuple(Notice(**notice) for notice in header["warnings"]),
    )
