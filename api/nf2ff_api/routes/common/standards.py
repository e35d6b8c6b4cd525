"""The query parameters that name a standard-gain antenna, from which a job gets its realised gain."""

from typing import Annotated

from fastapi import Depends, Query

from nf2ff.errors import InputError
from nf2ff_api.routes.common.lookup import ThisNode, find_transform
from nf2ff_api.sandbox.result_tasks import GainStandard, Patterns

JOB = Query(description="The job of a standard-gain antenna, by which to find the realised gain.")
GAIN = Query(description="The standard's gain: once, or once for each of its frequencies.")
Beam = Annotated[str | None, Query(description="The standard's beam, if it has several.")]
UNCERTAINTY = Query(ge=0, le=100, description="How far the standard's gain may be off either way.")


def _standard(
    node: ThisNode,
    standard: Annotated[str, JOB],
    standard_gain_dbi: Annotated[list[float], GAIN],
    standard_beam: Beam = None,
    standard_uncertainty_db: Annotated[float, UNCERTAINTY] = 0,
) -> GainStandard:
    patterns = Patterns(find_transform(node, standard), standard_beam)
    return GainStandard(patterns, standard_gain_dbi, standard_uncertainty_db)


def _standard_if_any(
    node: ThisNode,
    standard: Annotated[str | None, JOB] = None,
    standard_gain_dbi: Annotated[list[float] | None, GAIN] = None,
    standard_beam: Beam = None,
    standard_uncertainty_db: Annotated[float, UNCERTAINTY] = 0,
) -> GainStandard | None:
    if standard is None and standard_gain_dbi is None and standard_beam is None and not standard_uncertainty_db:
        return None
    if standard is None or standard_gain_dbi is None:
        raise InputError("Realised gain needs both 'standard' and 'standard_gain_dbi'.")
    return _standard(node, standard, standard_gain_dbi, standard_beam, standard_uncertainty_db)


Standard = Annotated[GainStandard, Depends(_standard)]
AnyStandard = Annotated[GainStandard | None, Depends(_standard_if_any)]
