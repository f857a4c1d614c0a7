"""Reading request bodies within the stated limits."""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, cast

import numpy as np
import orjson
from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.types import Message

from service.errors import InputError, LimitError
from service.settings import MIB

MAX_NESTING = 32

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_ESCAPED_NUL = re.compile(rb"(?<!\\)(?:\\\\)*+\\u0000")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def limited(request: Request, limit: int, remedy: str) -> Request:
    """The same request, refused as soon as its body is known to exceed `limit` bytes."""
    too_large = LimitError(f"The body is over the limit of {limit / MIB:g} MiB. {remedy}")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise too_large
        return message

    return Request(request.scope, receive)


@asynccontextmanager
async def received_file(request: Request) -> AsyncIterator[UploadFile]:
    """The body, or the one file of a form. A large one waits its turn on disk, not in memory."""
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        async with request.form(max_files=1, max_fields=20) as form:
            parts = form.multi_items()
            if len(parts) != 1 or not isinstance(upload := parts[0][1], UploadFile):
                raise InputError(
                    "The form must hold one file and nothing else, as from `curl -F file=@a.csv`. "
                    "Put the name and other options in the address: /v1/datasets?name=…"
                )
            yield upload
        return
    with SpooledTemporaryFile(MIB) as spool:
        upload = UploadFile(cast(BinaryIO, spool), size=0)
        async for chunk in request.stream():
            await upload.write(chunk)
        await upload.seek(0)
        yield upload


def parse_json(body: bytes) -> Any:
    """Strict JSON: no NaN, no deep nesting, and no text that Postgres cannot store."""
    if _nesting(body) > MAX_NESTING:
        raise InputError(f"The body is nested over {MAX_NESTING} levels deep. Flatten it.")
    if b"\\u0000" in body and _ESCAPED_NUL.search(body):
        raise InputError("The body holds a NUL character (\\u0000). Remove it.")
    try:
        return orjson.loads(body.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError as error:
        raise InputError(
            f"The body is not valid JSON at line {error.lineno}, column {error.colno}: "
            f"{error.msg}. Send UTF-8 JSON, with null for a missing value."
        ) from None


def _nesting(body: bytes) -> int:
    brackets = np.frombuffer(_STRING.sub(b"", body).translate(None, _NOT_BRACKETS), np.uint8)
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    return int(np.cumsum(2 * opens.view(np.int8) - 1, dtype=np.int32).max(initial=0))
