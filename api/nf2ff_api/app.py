"""The FastAPI application."""

from typing import Any

import anyio
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from nf2ff import __version__
from nf2ff_api import (
    comparison_routes,
    job_routes,
    metrics,
    page,
    problems,
    queries,
    result_routes,
    scan_routes,
    synthesis_routes,
)
from nf2ff_api.access import Gate
from nf2ff_api.documents import Health
from nf2ff_api.lookup import ThisNode
from nf2ff_api.node import Node

DESCRIPTION = "Post a planar near-field scan, poll the job, and fetch its far-field cuts."
SLOW_REQUESTS = 8

operations = APIRouter(tags=["operations"])


@operations.get("/healthz", openapi_extra={"security": []})
def check_health(node: ThisNode) -> Health:
    """200 once jobs can be taken."""
    if not node.ready.is_set():
        raise HTTPException(503, "The workers are still starting.", {"Retry-After": "2"})
    node.store.counts("running")
    return Health(version=__version__)


@operations.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    return Response(generate_latest(request.app.state.registry), media_type=CONTENT_TYPE_LATEST)


def create_app(node: Node) -> FastAPI:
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
    app.state.slow_requests = anyio.CapacityLimiter(SLOW_REQUESTS)
    modules = (job_routes, result_routes, comparison_routes, scan_routes, synthesis_routes)
    for router in (*(module.router for module in modules), operations):
        app.include_router(router, dependencies=[Depends(queries.refuse_unknown)])
    page.install(app)
    problems.install(app)
    app.add_middleware(Gate, node.settings)
    app.add_middleware(metrics.Timing, app.state.registry)
    _complete_schema(app.openapi(), keyed=node.settings.api_key is not None)
    return app


def _complete_schema(schema: dict[str, Any], keyed: bool) -> None:
    """Add to the cached description what FastAPI cannot see, as no route's signature names it."""
    schema["components"]["schemas"]["Problem"] = problems.Problem.model_json_schema()
    if keyed:
        schema["components"]["securitySchemes"] = {"apiKey": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"apiKey": []}]
