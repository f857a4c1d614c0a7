"""Plots and reports. A result never changes, so the latest of them are kept and not drawn again."""

import io
import math
from typing import IO, Literal, NamedTuple
from uuid import UUID

from cachetools import LRUCache
from fastapi import Request

from service.backend import Backend
from service.http.answers import spooled
from service.http.work import offload
from service.jobs.store import get_succeeded_job
from service.outputs.own import own_views
from service.outputs.views import FigureName
from service.settings import MIB
from service.weights import weigh

_LARGEST_KEPT = 4 * MIB


class Drawing(NamedTuple):
    job_id: UUID
    ending: Literal["png", "svg", "html"]
    group: str | None
    figure: FigureName = "main"


_kept: LRUCache[Drawing, bytes] = LRUCache(32 * MIB, len)


async def drawn(request: Request, drawing: Drawing) -> IO[bytes]:
    user_id = request.state.caller.user_id
    if kept := _kept.get(drawing):
        await offload(request, _check, user_id, drawing.job_id)
        return io.BytesIO(kept)
    file = await offload(request, draw, user_id, drawing)
    if file.seek(0, io.SEEK_END) <= _LARGEST_KEPT:
        file.seek(0)
        _kept[drawing] = file.read()
    return file


def _check(backend: Backend, user_id: UUID, job_id: UUID) -> None:
    with backend.reader() as session:
        get_succeeded_job(session, user_id, job_id)


def draw(backend: Backend, user_id: UUID, drawing: Drawing) -> IO[bytes]:
    weigh(math.inf)
    views = own_views(backend, user_id, drawing.job_id, for_readers=drawing.ending == "html")
    if drawing.ending == "html":
        return spooled([views.report(drawing.group).encode()])
    return spooled([views.plot(drawing.ending, drawing.group, drawing.figure)])
