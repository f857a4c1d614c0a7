"""The FastAPI application, put together from its resources."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import partial

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service.backend import Backend
from service.datasets import routes as datasets
from service.http.problems import handle_errors
from service.http.rates import Rates
from service.http.tracing import Tracing
from service.http.waiting import Waiters
from service.http.work import Lanes
from service.jobs import catalogue
from service.jobs import routes as jobs
from service.links import page as shared_page
from service.links import routes as links
from service.openapi import DESCRIPTION, openapi_document
from service.operations import routes as operations
from service.operations.chores import doing_chores
from service.outputs import routes as outputs
from service.schedules import routes as schedules
from service.settings import VERSION, Settings
from service.users import routes as users
from service.web import routes as web
from service.webhooks import routes as webhooks


def create_app(settings: Settings) -> FastAPI:
    app = FastAPIOffline(
        title="Trendsmith",
        version=VERSION,
        description=DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        generate_unique_id_function=lambda route: route.name,
        lifespan=_lifespan,
    )
    app.state.settings = settings
    app.state.waiters = Waiters()
    app.state.rates = Rates()
    app.state.lanes = Lanes(settings)
    app.add_middleware(Tracing)
    handle_errors(app)
    resources = (datasets, jobs, outputs, catalogue, schedules, webhooks, links, users)
    for resource in (*resources, operations, shared_page, web):
        app.include_router(resource.router)
    app.openapi = lambda: openapi_document(app)  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    helper = partial(app.state.lanes.for_chore, asyncio.get_running_loop())
    with closing(Backend(app.state.settings)) as backend, doing_chores(backend, helper):
        app.state.backend = backend
        listening = asyncio.create_task(app.state.waiters.listen(backend.settings.database_url))
        yield
        listening.cancel()
