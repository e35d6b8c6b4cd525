"""Array synthesis as a job on the same queue."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from nf2ff_api.http import uploads
from nf2ff_api.http.problems import documented
from nf2ff_api.routes.common import submission
from nf2ff_api.routes.common.documents import Status
from nf2ff_api.routes.common.lookup import ThisNode
from nf2ff_api.routes.common.submission import IdempotencyKey, created
from nf2ff_api.routes.common.waiting import in_slow_thread

router = APIRouter(prefix="/v1", tags=["synthesis"])

EXAMPLE = {"elements": 16, "beam": {"theta_deg": 20, "sidelobe_db": -25, "half_width_deg": 12}}
BODY = uploads.described_body({"$ref": "#/components/schemas/Specification"}, EXAMPLE, "application/json")


@router.post("/syntheses", status_code=201, responses=documented(404, 409, 413, 429, 507), openapi_extra=BODY)
async def submit_synthesis(
    node: ThisNode,
    request: Request,
    response: Response,
    element: Annotated[str | None, Query(description="A finished transform that gives the element's pattern.")] = None,
    idempotency_key: IdempotencyKey = "",
) -> Status:
    """Find an array's excitations. Follow the job, and fetch its `results` and `plot`, under /v1/jobs."""
    body = await uploads.receive_body(request, "specification")
    with node.folders.scratch() as folder:
        job = await in_slow_thread(
            request, submission.submit_synthesis, node, folder, body, element, idempotency_key or None
        )
    return created(job, response)
