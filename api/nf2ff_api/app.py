"""The FastAPI application."""

from typing import Any

import anyio
from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from nf2ff import __version__
from nf2ff.verdicts.requirements import Requirements
from nf2ff_api.http import metrics, problems, queries
from nf2ff_api.http.access import Gate
from nf2ff_api.http.lingering import LingeringClose
from nf2ff_api.http.public_url import SubPath
from nf2ff_api.node import Node
from nf2ff_api.routes import checks, comparisons, jobs, nearfield, operations, page, results, scans, syntheses

DESCRIPTION = "Post a planar near-field scan, poll the job, and fetch its far-field cuts."
#: In the order in which the API's description lists them.
ROUTERS = (
    jobs.router,
    results.router,
    checks.router,
    comparisons.router,
    nearfield.router,
    scans.router,
    syntheses.router,
    operations.router,
)
#: How many requests may each hold a thread while they wait for one pool's processes. Others wait without one.
SLOW_REQUESTS = 8


def create_app(node: Node) -> FastAPI:
    """The routes and the web page, served by a node that is already running."""
    app = FastAPIOffline(
        title="nf2ff",
        version=__version__,
        description=DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        responses=problems.documented(401, 403, 422, 503),
    )
    app.state.node = node
    app.state.registry = metrics.registry_for(node)
    app.state.slow_requests = {pool: anyio.CapacityLimiter(SLOW_REQUESTS) for pool in (node.checkers, node.readers)}
    for router in ROUTERS:
        app.include_router(router, dependencies=[Depends(queries.refuse_unknown)])
    page.install(app)
    problems.install(app)
    # A request meets these in the opposite order.
    app.add_middleware(Gate, node.settings)
    app.add_middleware(metrics.Timing, app.state.registry)
    if node.settings.public_url:
        app.add_middleware(SubPath, node.settings.public_url)
    app.add_middleware(LingeringClose)
    _complete_schema(app.openapi(), has_key=node.settings.api_key is not None)
    return app


def _complete_schema(schema: dict[str, Any], has_key: bool) -> None:
    """Add to the cached description what FastAPI cannot see, as no route's signature names it."""
    schema["components"]["schemas"]["Problem"] = problems.Problem.model_json_schema()
    requirements = Requirements.model_json_schema(ref_template="#/components/schemas/{model}")
    del requirements["$defs"]  # a verdict repeats the limits and masks, so they are there already
    schema["components"]["schemas"]["Requirements"] = requirements
    if has_key:
        schema["components"]["securitySchemes"] = {"apiKey": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"apiKey": []}]
