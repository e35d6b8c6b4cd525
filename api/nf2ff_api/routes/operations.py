"""The routes for those who run the service: its health and its metrics."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from nf2ff import __version__
from nf2ff_api.http.access import is_open_to_all
from nf2ff_api.http.problems import RETRY_SOON
from nf2ff_api.routes.common.documents import Health
from nf2ff_api.routes.common.lookup import ThisNode

router = APIRouter(tags=["operations"])


@router.get("/healthz", openapi_extra={"security": []})
def check_health(node: ThisNode) -> Health:
    """200 once jobs can be taken."""
    if not node.ready.is_set():
        raise HTTPException(503, "The workers are still starting.", {"Retry-After": "2"})
    if node.stopping.is_set():
        raise HTTPException(503, "The service is shutting down.", RETRY_SOON)
    node.store.check_writable()
    return Health(version=__version__, open_to_all=is_open_to_all(node.settings))


@router.head("/healthz", response_class=Response, openapi_extra={"security": []})
def check_health_briefly(node: ThisNode) -> None:
    """The same status, with no body."""
    check_health(node)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    return Response(generate_latest(request.app.state.registry), media_type=CONTENT_TYPE_LATEST)
