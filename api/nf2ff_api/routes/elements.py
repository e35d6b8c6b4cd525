"""Reading an array's elements from text, for the option `elements`."""

from typing import Literal

from fastapi import APIRouter, Request

from nf2ff_api.http import uploads
from nf2ff_api.http.problems import documented
from nf2ff_api.routes.common.lookup import ThisNode
from nf2ff_api.routes.common.waiting import while_client_waits
from nf2ff_api.sandbox import scan_tasks
from nf2ff_api.sandbox.messages import without_progress

router = APIRouter(prefix="/v1", tags=["scans"])

#: The route reads its body itself, to hold it to a size limit, so FastAPI has to be told what it takes.
BODY = {"required": True, "content": {"text/plain": {"schema": {"type": "string"}, "example": "-7.5 0\n7.5 0"}}}


@router.post("/elements", responses=documented(413), openapi_extra={"requestBody": BODY})
async def read_elements(
    node: ThisNode, request: Request, kind: Literal["positions", "weights"] = "positions"
) -> list[list[float]]:
    """A table of elements as pairs: x and y in metres, or the amplitude in dB and the phase in degrees."""
    pasted = await uploads.receive_json(request, "list of elements")
    return await while_client_waits(request, node.checkers, without_progress(scan_tasks.element_pairs, pasted, kind))
