"""A finished job beside another, or beside a far-field file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from nf2ff.comparison import Align, Comparison
from nf2ff.errors import InputError
from nf2ff_api.http import uploads
from nf2ff_api.http.problems import documented
from nf2ff_api.routes.common.downloads import Beam, Downloads, FrequencyIndex, JobDownloads, also_answers
from nf2ff_api.routes.common.lookup import ThisNode, find_transform
from nf2ff_api.sandbox import result_tasks
from nf2ff_api.sandbox.result_tasks import Patterns
from nf2ff_api.store.folders import input_path

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=documented(404, 409, 507))

PNG_OR_SVG = also_answers("image/png", "image/svg+xml")
FILE = {"type": "string", "format": "binary", "description": "GRASP .cut, .ffs, .ffd, .ffe, or nf2ff's .csv or .h5."}
SCHEMA = {"type": "object", "required": ["file"], "additionalProperties": False, "properties": {"file": FILE}}
FORM = {"required": True, "content": {"multipart/form-data": {"schema": SCHEMA}}}


@dataclass(frozen=True)
class _Choices:
    """The query parameters that both routes take."""

    format: Literal["json", "png", "svg"] = "json"
    frequency_index: FrequencyIndex = 0
    beam: Beam = None
    align: Annotated[
        Align, Query(description="`auto` fits one factor to the other; `frame` a turn and a shift too.")
    ] = "auto"


Choices = Annotated[_Choices, Depends()]


async def _compare(downloads: Downloads, choices: _Choices, other: Path | Patterns) -> Response:
    pattern = downloads.patterns(choices.beam, choices.frequency_index)
    return await downloads.make(f".{choices.format}", result_tasks.write_comparison, pattern, other, choices.align)


def _other_result(
    node: ThisNode,
    other: Annotated[str, Query(description="The other job.")],
    other_beam: Annotated[str | None, Query(description="Its beam, if not the one with our beam's label.")] = None,
) -> Path | Patterns:
    path = find_transform(node, other)
    return path if other_beam is None else Patterns(path, other_beam)


@router.get("/comparison", response_model=Comparison, responses=PNG_OR_SVG)
async def compare_with_job(
    downloads: JobDownloads, choices: Choices, other_result: Annotated[Path | Patterns, Depends(_other_result)]
) -> Response:
    """This job's pattern and another job's at the same frequency, and their difference against the band."""
    return await _compare(downloads, choices, other_result)


@router.post(
    "/comparison",
    response_model=Comparison,
    responses=PNG_OR_SVG | documented(400, 413, 415),
    openapi_extra={"requestBody": FORM},
)
async def compare_with_file(node: ThisNode, request: Request, downloads: JobDownloads, choices: Choices) -> Response:
    """The same against a far-field file, such as a simulation's. The file is not kept."""
    with node.folders.scratch() as folder:
        upload = await uploads.receive(request, folder, node.settings.max_upload_mb)
        if len(upload.file_names) != 1 or upload.options or upload.name or upload.note:
            raise InputError("A comparison's form has one part, named 'file', which holds the other far field.")
        return await _compare(downloads, choices, input_path(folder, 0))
