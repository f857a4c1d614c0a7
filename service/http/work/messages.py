"""Values between the API and its own helpers. Open files go as descriptors, and are not copied."""

import io
import os
import pickle
import socket
import struct
from tempfile import SpooledTemporaryFile
from typing import Any

_LENGTH = struct.Struct("<Q")
_MOST_FILES = 4


def send(link: socket.socket, value: object) -> list[Any]:
    """Returns the files that went along."""
    files: list[Any] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: object) -> int | None:
            if not isinstance(obj, SpooledTemporaryFile | io.BufferedReader):
                return None
            obj.fileno()  # moves a small file to the disk
            obj.flush()
            files.append(obj)
            return len(files) - 1

    content = io.BytesIO()
    Pickler(content).dump(value)
    socket.send_fds(link, [_LENGTH.pack(content.tell())], [file.fileno() for file in files])
    link.sendall(content.getbuffer())
    return files


def receive(link: socket.socket) -> tuple[Any, list[Any]]:
    """The value and the files in it. Raises `EOFError` if the other side has gone."""
    header, descriptors, _, _ = socket.recv_fds(link, _LENGTH.size, _MOST_FILES)
    if not header:
        raise EOFError
    files = [os.fdopen(descriptor, "rb") for descriptor in descriptors]

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: int) -> Any:
            return files[pid]

    content = link.recv(_LENGTH.unpack(header)[0], socket.MSG_WAITALL)
    return Unpickler(io.BytesIO(content)).load(), files
