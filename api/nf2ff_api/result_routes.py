"""What a finished job has to show."""

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from nf2ff.result import Result
from nf2ff_api.lookup import SuccessfulJob, ThisNode
from nf2ff_api.problems import documented

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=documented(404, 409))


@router.get("/results", response_model=Result)
def get_results(node: ThisNode, job: SuccessfulJob) -> Response:
    """The far-field cuts, and how far to trust them."""
    return FileResponse(node.folders.result(job.id, job.attempt).with_suffix(".json"), media_type="application/json")
