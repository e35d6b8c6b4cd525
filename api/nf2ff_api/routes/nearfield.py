"""What a finished job tells of the antenna itself: its fields, its difference from a reference, and its surface."""

from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from nf2ff.nearfield.difference import Difference
from nf2ff.nearfield.documents import FieldOptions, Fields
from nf2ff.nearfield.surface import Reflector, Surface
from nf2ff_api.http import uploads
from nf2ff_api.http.problems import documented
from nf2ff_api.routes.common.downloads import (
    PICTURES,
    AnyFrequencyIndex,
    Beam,
    FrequencyIndex,
    JobDownloads,
    also_answers,
)
from nf2ff_api.routes.common.lookup import ThisNode, find_transform
from nf2ff_api.sandbox import result_tasks
from nf2ff_api.sandbox.result_tasks import Patterns

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=documented(404, 409, 507))

Format = Literal["json", "png", "svg", "pdf"]

# The plane's schema is among the components already, as the answer repeats it.
SCHEMA = FieldOptions.model_json_schema(ref_template="#/components/schemas/{model}")
del SCHEMA["$defs"]
EXAMPLE = {"plane": {"z_m": 0.01}, "average_area_m2": 4e-4, "input_power_w": 0.1}
BODY = uploads.described_body(SCHEMA, EXAMPLE, "application/json")


@router.post(
    "/fields",
    response_model=Fields,
    responses=also_answers("application/x-hdf5", "text/plain", "application/zip", *PICTURES) | documented(413),
    openapi_extra=BODY,
)
async def find_fields(
    request: Request,
    downloads: JobDownloads,
    format: Literal["json", "h5", "efe", "hfe", "zip", "png", "svg", "pdf"] = "json",
    frequency_index: AnyFrequencyIndex = None,
    beam: Beam = None,
) -> Response:
    """E and H with an error band, and the power density, at points or on a plane in front of the antenna.

    A plane can also be had as a scan (`h5`), as a source for FEKO (`efe`, `hfe`) or CST (`zip`), or as a picture.
    """
    body = await uploads.receive_body(request, "request for fields")
    patterns = downloads.patterns(beam, frequency_index)
    return await downloads.make(f"-fields.{format}", result_tasks.write_fields, patterns, body, downloads.title)


def _reference(node: ThisNode, reference: Annotated[str, Query(description="The reference unit's job.")]) -> Path:
    return find_transform(node, reference)


@router.get("/difference", response_model=Difference, responses=also_answers(*PICTURES))
async def get_difference(
    downloads: JobDownloads,
    reference_result: Annotated[Path, Depends(_reference)],
    z_m: Annotated[float, Query(description="The plane of the maps; negative behind z = 0.")] = 0.0,
    format: Format = "json",
    frequency_index: AnyFrequencyIndex = None,
    beam: Beam = None,
) -> Response:
    """The aperture field less a reference unit's, on one grid, and the places where that exceeds the band."""
    patterns = downloads.patterns(beam, frequency_index)
    write = result_tasks.write_difference
    return await downloads.make(
        f"-difference.{format}", write, patterns, Patterns(reference_result), z_m, downloads.title
    )


async def _reflector(
    focal_length_m: float,
    diameter_m: float,
    center_m: Annotated[list[float] | None, Query(description="Twice: the x and the y of its axis.")] = None,
    vertex_z_m: Annotated[float | None, Query(description="Else the focus, or the rim, is at z = 0.")] = None,
    blockage_m: Annotated[float, Query(description="The diameter of the feed's shadow.")] = 0.0,
) -> Reflector:
    sizes = {"focal_length_m": focal_length_m, "diameter_m": diameter_m, "blockage_m": blockage_m}
    return Reflector.parse(sizes | {"center_m": center_m or (0, 0), "vertex_z_m": vertex_z_m})


@router.get("/surface", response_model=Surface, responses=also_answers(*PICTURES))
async def get_surface(
    downloads: JobDownloads,
    reflector: Annotated[Reflector, Depends(_reflector)],
    format: Format = "json",
    frequency_index: FrequencyIndex = 0,
    beam: Beam = None,
) -> Response:
    """A paraboloid's surface error, its rms and the gain that it costs, with pointing and defocus taken out."""
    pattern = downloads.patterns(beam, frequency_index)
    return await downloads.make(f"-surface.{format}", result_tasks.write_surface, pattern, reflector, downloads.title)
