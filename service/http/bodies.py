"""Reading request bodies within the stated limits."""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cache
from io import SEEK_END
from tempfile import SpooledTemporaryFile
from typing import IO, TYPE_CHECKING, Annotated, Any, BinaryIO, Generic, TypeVar, cast

import numpy as np
import orjson
from fastapi import Body, Request
from pydantic import PlainValidator, TypeAdapter, ValidationError
from starlette.datastructures import UploadFile
from starlette.types import Message

from service.errors import InputError, LimitError, StalledError
from service.http.violations import refusal_of
from service.settings import MIB
from service.weights import LIGHT_BYTES, weigh

Model = TypeVar("Model")

MAX_NESTING = 32
_JSON_WEIGHT = 8  # a byte of JSON is as much work as so many of a stored table

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_ESCAPED_NUL = re.compile(rb"(?<!\\)(?:\\\\)*+\\u0000")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


@dataclass(frozen=True, slots=True)
class Unread(Generic[Model]):
    """A JSON body that may be large, so that reading it is work for `offload`."""

    file: IO[bytes]

    def read(self, model: Any) -> Model:
        weigh(_JSON_WEIGHT * self.file.seek(0, SEEK_END))
        self.file.seek(0)
        value = parse_json(self.file.read())
        try:
            return _adapter(model).validate_python(value)
        except ValidationError as error:
            raise refusal_of(error, value, "body") from None


_adapter: Any = cache(TypeAdapter)

# As the type of a route's body, this shows the model in /docs, and gives an `Unread`.
if TYPE_CHECKING:
    LargeBody = Unread
else:

    class LargeBody:
        def __class_getitem__(cls, model: Any) -> Any:
            return Annotated[Any, PlainValidator(lambda unread: unread, model), Body()]


def limited(request: Request, limit: int, remedy: str) -> Request:
    """The same request, refused as soon as its body is known to exceed `limit` bytes."""
    too_large = LimitError(f"The body is over the limit of {limit / MIB:.4g} MiB. {remedy}")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    received = 0

    async def receive() -> Message:
        nonlocal received
        try:
            async with asyncio.timeout(request.app.state.settings.stall_seconds):
                message = await request.receive()
        except TimeoutError:
            raise StalledError("The rest of the body did not arrive. Send it again.") from None
        received += len(message.get("body", b""))
        if received > limit:
            raise too_large
        return message

    return Request(request.scope, receive)


@asynccontextmanager
async def received_file(request: Request) -> AsyncIterator[IO[bytes]]:
    """The body, or the one file of a form."""
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        async with request.form(max_files=1, max_fields=20) as form:
            parts = form.multi_items()
            if len(parts) != 1 or not isinstance(upload := parts[0][1], UploadFile):
                raise InputError(
                    "The form must hold one file and nothing else, as from `curl -F file=@a.csv`. "
                    "Put the name and other options in the address: /v1/datasets?name=…"
                )
            yield upload.file
    else:
        async with received_body(request) as file:
            yield file


@asynccontextmanager
async def received_body(request: Request) -> AsyncIterator[IO[bytes]]:
    """A large one waits its turn on disk, not in memory."""
    with SpooledTemporaryFile(LIGHT_BYTES) as spool:
        upload = UploadFile(cast(BinaryIO, spool), size=0)
        async for chunk in request.stream():
            await upload.write(chunk)
        yield spool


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
