"""A finished job against a specification."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from nf2ff.verdicts.records import Verdict
from nf2ff.wording.page import VerdictWords
from nf2ff_api.http import uploads
from nf2ff_api.http.problems import documented
from nf2ff_api.routes.common.downloads import PICTURES, AnyStandard, JobDownloads, also_answers
from nf2ff_api.sandbox import result_tasks

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=documented(404, 409, 413, 507))

EXAMPLE = {
    "limits": [{"figure": "directivity_dbi", "min": 18}],
    "masks": [{"phi_deg": 0, "upper_db": [[35, -20], [50, -25]], "symmetric": True}],
}
BODY = uploads.described_body(
    {"$ref": "#/components/schemas/Requirements"}, EXAMPLE, "application/json", "application/yaml"
)


@router.post(
    "/check",
    response_model=Verdict,
    responses=also_answers(*PICTURES),
    openapi_extra=BODY,
)
async def check_job(
    downloads: JobDownloads,
    request: Request,
    standard: AnyStandard,
    format: Literal["json", "png", "svg", "pdf"] = "json",
    frequency_index: Annotated[int, Query(ge=0, description="The entry that a PDF reports on after the verdict.")] = 0,
) -> Response:
    """Whether the job meets the specification in the body, which is JSON or YAML. Nothing is kept.

    Every beam and frequency is checked, unless a line names its own. `png` and `svg` are the verdict's sheet, with
    each mask on its cut, and `pdf` is the report with that sheet first.
    """
    specification = await uploads.receive_body(request, "specification")
    patterns = downloads.patterns(None, standard=standard)
    write = result_tasks.write_verdict
    return await downloads.make(f"-verdict.{format}", write, patterns, specification, downloads.title, frequency_index)


@router.post("/check/words", response_model=VerdictWords, openapi_extra=BODY)
async def check_job_in_words(downloads: JobDownloads, request: Request, standard: AnyStandard) -> Response:
    """The same as the web page shows it, with each mask on its cut. The wording may change in any release."""
    specification = await uploads.receive_body(request, "specification")
    patterns = downloads.patterns(None, standard=standard)
    return await downloads.make(".json", result_tasks.write_verdict_words, patterns, specification)
