"""Scans without a job: looking at one, and the example."""

from functools import partial

from fastapi import APIRouter, Request, Response

from nf2ff.analysis.overview import Overview
from nf2ff_api import submission, uploads
from nf2ff_api.lookup import ThisNode
from nf2ff_api.problems import documented

router = APIRouter(prefix="/v1", tags=["scans"])


@router.post(
    "/inspect",
    response_model=Overview,
    responses=documented(400, 413, 415, 507),
    openapi_extra={"requestBody": uploads.FORM},
)
async def inspect_scan(node: ThisNode, request: Request) -> Response:
    """What nf2ff understands of a file. Nothing is kept."""
    with node.folders.scratch() as folder:
        options = submission.checked_options(await uploads.receive(request, folder, node.settings.max_upload_mb))
        task = partial(submission.quick_task, node, "inspect", submission.PATIENT, folder=folder, options=options)
        return Response(await submission.in_turn(request, task), media_type="application/json")


@router.get("/example", response_class=Response, responses={200: {"content": {"application/x-hdf5": {}}}})
async def get_example(node: ThisNode, request: Request) -> Response:
    """A simulated scan of a horn, to try the service on."""
    with node.folders.scratch() as folder:
        await submission.in_turn(request, partial(submission.quick_task, node, "write_example", target=folder / "scan"))
        saved_as = {"Content-Disposition": 'attachment; filename="example.h5"'}
        return Response((folder / "scan").read_bytes(), headers=saved_as, media_type="application/x-hdf5")
