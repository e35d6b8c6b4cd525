"""Scans without a job: planning one, looking at one, the example, and reading a table of an array's elements."""

import json
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse

from nf2ff.analysis.overview import Overview
from nf2ff.errors import InputError
from nf2ff.plan import Plan, PlanOptions, Spacing
from nf2ff_api.http import uploads
from nf2ff_api.http.problems import documented, refusal
from nf2ff_api.http.queries import COMMAS
from nf2ff_api.routes.common import submission
from nf2ff_api.routes.common.downloads import also_answers
from nf2ff_api.routes.common.lookup import ThisNode
from nf2ff_api.routes.common.waiting import in_reader, in_sandbox, is_small
from nf2ff_api.sandbox import scan_tasks
from nf2ff_api.sandbox.scan_tasks import Channels

router = APIRouter(prefix="/v1", tags=["scans"])

ELEMENTS_BODY = uploads.described_body({"type": "string"}, "-7.5 0\n7.5 0", "text/plain")


@router.get("/plan", response_model=Plan, responses=also_answers("text/csv"))
async def get_plan(
    request: Request,
    frequency_hz: Annotated[float, Query(description="The highest of a sweep.")],
    size_m: Annotated[list[float], COMMAS, Query(description="The antenna's width and height, as 0.06,0.03.")],
    distance_m: float,
    angle_deg: Annotated[float | None, Query(description="The θ to reach; 60 by default.")] = None,
    noise_db: Annotated[float | None, Query(description="Under the largest reading; -60 by default.")] = None,
    room_m: Annotated[list[float] | None, COMMAS, Query(description="The room's size for a gate, as 4,3,5.")] = None,
    format: Literal["json", "csv"] = "json",
    spacing: Annotated[Spacing, Query(description="Whose positions `csv` gives.")] = "classical",
) -> Response:
    """The extent and step of a scan and the band to expect, or as CSV its positions in scanning order."""
    sizes = {"frequency_hz": frequency_hz, "size_m": size_m, "distance_m": distance_m, "room_m": room_m}
    given = sizes | {"angle_deg": angle_deg, "noise_db": noise_db}
    options = PlanOptions.parse({name: value for name, value in given.items() if value is not None})
    if format == "json":
        plan = await in_reader(request, scan_tasks.plan_json, options)
        return Response(plan, media_type="application/json")
    positions = await in_reader(request, scan_tasks.positions_csv, options, spacing)
    return Response(positions, headers=_saved_as(f"positions-{spacing}.csv"), media_type="text/csv")


class Inspection(Overview):
    """What was understood of a scan, and of each of its files."""

    file_channels: list[Channels | None] | None = None
    """With `channels=true`, the components that each file says it holds, in the order of `input.components`.

    Null stands for a channel that the file does not name, or for a file that cannot be read.
    """


@router.post(
    "/inspect",
    response_model=Inspection,
    responses=documented(400, 413, 415, 507),
    openapi_extra={"requestBody": uploads.SCAN},
)
async def inspect_scan(
    node: ThisNode,
    request: Request,
    beside: uploads.BesideScan,
    channels: Annotated[bool, Query(description="Add `file_channels`, also to a refusal.")] = False,
) -> Response:
    """What nf2ff understands of a file. Nothing is kept."""
    with node.folders.scratch() as folder:
        upload = await uploads.receive_scan(request, folder, node.settings.max_upload_mb, beside)
        options = submission.checked_options(upload)
        pool = node.checkers if is_small(folder) else node.readers
        of_files = {}
        if channels:
            of_files["file_channels"] = await in_sandbox(request, pool, scan_tasks.file_channels, folder, options)
        try:
            overview = await in_sandbox(request, pool, scan_tasks.overview_json, folder, options)
        except InputError as error:
            return refusal(error, **of_files)
    return JSONResponse(json.loads(overview) | of_files)


@router.get("/example", response_class=Response, responses=also_answers("application/x-hdf5"))
async def get_example(
    node: ThisNode, request: Request, antenna: Literal["horn", "aperture", "amplitudes"] = "horn"
) -> Response:
    """A simulated scan to try the service on. `amplitudes` is the horn on two planes, with no phase."""
    with node.folders.scratch() as folder:
        path = folder / "scan"
        await in_sandbox(request, node.checkers, scan_tasks.write_example, path, antenna)
        return Response(path.read_bytes(), headers=_saved_as("example.h5"), media_type="application/x-hdf5")


def _saved_as(file_name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{file_name}"'}


@router.post("/elements", responses=documented(413), openapi_extra=ELEMENTS_BODY)
async def read_elements(
    node: ThisNode, request: Request, kind: Literal["positions", "weights"] = "positions"
) -> list[list[float]]:
    """A table of elements as pairs: x and y in metres, or the amplitude in dB and the phase in degrees."""
    pasted = await uploads.receive_body(request, "list of elements")
    return await in_sandbox(request, node.checkers, scan_tasks.element_pairs, pasted, kind)
