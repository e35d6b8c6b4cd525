"""What a finished job has to show."""

import json
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from nf2ff.analysis.diagnostics import SourcesDocument
from nf2ff.analysis.gain import Gains
from nf2ff.analysis.maps import Maps
from nf2ff.analysis.views import Basis, Kind, Levels, Look, PlotKind, View
from nf2ff.errors import InputError
from nf2ff.formats.exports import Format
from nf2ff.formats.exports.scaling import Scale
from nf2ff.options import FrameOptions, Options
from nf2ff.result import Result
from nf2ff.synthesis.specification import Design
from nf2ff.wording.page import ResultWords
from nf2ff_api.http.problems import documented
from nf2ff_api.http.queries import COMMAS
from nf2ff_api.routes.common.downloads import (
    PICTURES,
    AnyFrequencyIndex,
    AnyStandard,
    Beam,
    FrequencyIndex,
    JobDownloads,
    Standard,
    also_answers,
)
from nf2ff_api.routes.common.lookup import SuccessfulJob, ThisNode, stored_result, stored_transform
from nf2ff_api.routes.common.waiting import in_reader
from nf2ff_api.sandbox import result_tasks
from nf2ff_api.sandbox.result_tasks import Contents, CutChanges

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=documented(404, 409, 507))

Reference = Annotated[float | None, Query(description="Another reference polarisation, from +x toward +y.")]


async def _other_cuts(
    phi_deg: Annotated[list[float] | None, COMMAS, Query(description="Other cuts, as 0,90, with no new fit.")] = None,
    theta_step_deg: float | None = None,
    reference_deg: Reference = None,
    frame: Annotated[str | None, Query(description="Another frame: `beam`, or the option `frame` as JSON.")] = None,
) -> CutChanges:
    return CutChanges(phi_deg, theta_step_deg, reference_deg, None if frame is None else _frame(frame))


def _frame(text: str) -> FrameOptions | None:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = text
    return Options.parse({"frame": value}).frame


OtherCuts = Annotated[CutChanges, Depends(_other_cuts)]


@router.get(
    "/results",
    response_model=Result | Design,
    responses=also_answers("text/csv", "text/plain", "application/x-hdf5", "application/x-matlab-data"),
)
async def get_results(
    downloads: JobDownloads,
    cuts: OtherCuts,
    standard: AnyStandard,
    format: Literal[Format, "summary", "elements"] = "json",
    scale: Annotated[Scale, Query(description="`field` is r·E. Else |E|² is the directivity or the gain.")] = "field",
    sphere_step_deg: Annotated[float | None, Query(description="The grid of ffs, ffd and ffe.")] = None,
    beam: Beam = None,
    frequency_index: AnyFrequencyIndex = None,
) -> Response:
    """The far field and how far to trust it, or for a synthesis the design.

    `cut`, `ffs`, `ffd` and `ffe` hold one beam, so a job with several needs `beam` for them.
    `summary` is CSV of the figures, a row for each beam and frequency. `elements` is CSV of an array's elements.
    """
    if format in ("summary", "elements") and scale != "field":
        raise InputError(f"format={format} holds no far field, so it takes no 'scale'.")

    is_unchanged = beam is None and frequency_index is None and standard is None and not cuts.given and scale == "field"
    stored_formats = ("json", "h5") if downloads.job.kind == "transform" else ("json",)
    if is_unchanged and format in stored_formats:
        return downloads.stored(f".{format}")

    patterns = downloads.patterns(beam, frequency_index, standard)
    if format == "summary":
        return await downloads.make("-summary.csv", result_tasks.write_summary, patterns, cuts)
    if format == "elements":
        return await downloads.make("-elements.csv", result_tasks.write_elements, patterns)
    return await downloads.make(f".{format}", result_tasks.write_far_field, patterns, cuts, scale, sphere_step_deg)


@router.get("/contents")
async def get_contents(node: ThisNode, job: SuccessfulJob, request: Request) -> Contents:
    """The beams and frequencies to choose from, without the patterns themselves."""
    return await in_reader(request, result_tasks.contents_of, stored_transform(node, job))


@router.get("/words", response_model=ResultWords)
async def get_words(downloads: JobDownloads, standard: AnyStandard) -> Response:
    """The figures, the error band and the budget as the web page shows them. The wording may change in any release."""
    return await downloads.make(".json", result_tasks.write_words, downloads.patterns(None, standard=standard))


@router.get("/view", response_model=View, responses=also_answers("text/csv"))
async def get_view(
    downloads: JobDownloads,
    kind: Kind = "beam",
    span_deg: Annotated[float | None, Query(description="On each side of the peak; else a few beamwidths.")] = None,
    step_deg: float | None = None,
    reference_deg: Reference = None,
    frequency_index: FrequencyIndex = 0,
    beam: Beam = None,
    format: Literal["json", "csv"] = "json",
) -> Response:
    """The pattern round its peak, with no new fit: two cuts through it, or a grid."""
    return await downloads.make(
        f"-{kind}.{format}",
        result_tasks.write_view,
        downloads.patterns(beam, frequency_index),
        kind=kind,
        span_deg=span_deg,
        step_deg=step_deg,
        reference_deg=reference_deg,
    )


@router.get("/sources", response_model=SourcesDocument)
async def get_sources(
    downloads: JobDownloads,
    frequency_index: AnyFrequencyIndex = None,
    beam: Beam = None,
) -> Response:
    """The patch currents and the aperture field, in amplitude and phase."""
    return await downloads.make(".json", result_tasks.write_sources, downloads.patterns(beam, frequency_index))


@router.get("/gain", response_model=Gains)
async def get_gain(downloads: JobDownloads, standard: Standard, beam: Beam = None) -> Response:
    """Realised gain, by comparison with a finished job for a standard-gain antenna."""
    return await downloads.make(".json", result_tasks.write_gains, downloads.patterns(beam), standard)


@router.get("/maps", response_model=Maps)
async def get_maps(downloads: JobDownloads, frequency_index: FrequencyIndex = 0, beam: Beam = None) -> Response:
    """Pictures of the near field, the residual, the aperture and the pattern."""
    return await downloads.make(".json", result_tasks.write_maps, downloads.patterns(beam, frequency_index))


@router.get("/classical", response_model=Result)
async def get_classical(downloads: JobDownloads, frequency_index: FrequencyIndex = 0, beam: Beam = None) -> Response:
    """The same samples by the plane-wave spectrum, for comparison."""
    return await downloads.make(".json", result_tasks.write_classical, downloads.patterns(beam, frequency_index))


async def _look(
    span_deg: Annotated[float | None, Query(description="Of cuts through the peak, on each side of it.")] = None,
    step_deg: Annotated[float | None, Query(description="Of cuts through the peak.")] = None,
    basis: Annotated[Basis | None, Query(description="Else whichever suits the axial ratio.")] = None,
    levels: Annotated[Levels, Query(description="Relative to the peak, or as directivity.")] = "db",
) -> Look:
    return Look.parse({"span_deg": span_deg, "step_deg": step_deg, "basis": basis, "levels": levels})


@router.get("/plot", response_class=Response, responses=also_answers(*PICTURES))
async def get_plot(
    downloads: JobDownloads,
    cuts: OtherCuts,
    look: Annotated[Look, Depends(_look)],
    standard: AnyStandard,
    format: Literal["png", "svg", "pdf"] = "png",
    kind: PlotKind | None = None,
    frequency_index: FrequencyIndex = 0,
    beam: Beam = None,
) -> Response:
    """A picture, or a report as PDF.

    `beam` is the two cuts through the peak, and the default unless the job or this request names cuts.
    `azimuth_elevation` is the peak's cuts in those angles, `cuts` those at fixed φ, `summary` the figures against
    frequency and beam, and `elements` an array's.
    """
    job = downloads.job
    if job.kind == "synthesis" and standard is None and not cuts.given and kind is None:
        design = stored_result(downloads.node, job, ".json")
        return await downloads.make(f".{format}", result_tasks.write_design_plot, design)
    if cuts.phi_deg is not None or cuts.theta_step_deg is not None:
        if kind not in (None, "cuts"):
            raise InputError(f"'phi_deg' and 'theta_step_deg' choose the cuts of kind=cuts, not of kind={kind}.")
        kind = "cuts"
    pattern = downloads.patterns(beam, frequency_index, standard)
    return await downloads.make(f".{format}", result_tasks.write_plot, pattern, cuts, downloads.title, kind, look)
