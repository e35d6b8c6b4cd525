"""Query parameters: lists with commas, and refusing what a route does not take, as it would give the default unseen."""

from difflib import get_close_matches

from fastapi import Request
from pydantic import BeforeValidator

from nf2ff.errors import InputError
from nf2ff_api.http.problems import QUOTED_CHARACTERS


def _split(values: list[str] | None) -> list[str] | None:
    return values and [item for value in values for item in value.split(",")]


#: Lets a list of numbers come as `0,90`, which is how MATLAB sends one, as well as by repeating its name.
COMMAS = BeforeValidator(_split)


async def refuse_unknown(request: Request) -> None:
    """A dependency of every route. Names that start with `_` pass: clients add them to get past caches."""
    route = request.scope["route"]
    operation = request.app.openapi()["paths"][route.path][request.method.lower()]
    known = [parameter["name"] for parameter in operation.get("parameters", []) if parameter["in"] == "query"]
    for name in request.query_params:
        if name not in known and not name.startswith("_"):
            raise InputError(_refusal(name[:QUOTED_CHARACTERS], known))


def _refusal(name: str, known: list[str]) -> str:
    sentences = [f"The query parameter '{name}' is unknown."]
    nearest = get_close_matches(name.lower(), known, n=1)
    if nearest:
        sentences.append(f"Did you mean '{nearest[0]}'?")
    sentences.append(f"This route takes {', '.join(known) or 'none'}.")
    return " ".join(sentences)
