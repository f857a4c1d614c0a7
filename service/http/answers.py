"""Answers of any size. They wait on the disk, so a slow reader holds no memory and no helper."""

from collections.abc import Iterable, Iterator, Mapping
from io import SEEK_END
from tempfile import SpooledTemporaryFile
from typing import IO

from fastapi import Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

_CHUNK_BYTES = 2**18


def spooled(chunks: Iterable[bytes]) -> IO[bytes]:
    file = SpooledTemporaryFile(_CHUNK_BYTES)  # noqa: SIM115 (`answer` closes it)
    try:
        for chunk in chunks:
            file.write(chunk)
    except BaseException:
        file.close()
        raise
    return file


def spooled_json(model: BaseModel) -> IO[bytes]:
    return spooled([model.model_dump_json(by_alias=True).encode()])


def answer(
    file: IO[bytes],
    media_type: str = "application/json",
    headers: Mapping[str, str] | None = None,
    status: int = 200,
) -> Response:
    size = file.seek(0, SEEK_END)
    file.seek(0)
    if size <= _CHUNK_BYTES:
        with file:
            return Response(file.read(), status, headers, media_type)
    return StreamingResponse(_chunks(file), status, headers, media_type)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
