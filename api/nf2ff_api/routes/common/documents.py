"""The JSON that the job routes answer with."""

import unicodedata
from datetime import datetime
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from nf2ff.utils.schema import Strict
from nf2ff_api.http.uploads import LONGEST_TEXT
from nf2ff_api.store.jobs import Job, State


class Status(BaseModel):
    """Where a job stands."""

    model_config = ConfigDict(
        use_attribute_docstrings=True,
        json_schema_extra={
            "examples": [
                {
                    "id": "5f0c2a7e9b1d4c3e8a6f7b2d9c4e1a30",
                    "kind": "transform",
                    "label": "horn.h5",
                    "name": "Horn 7",
                    "note": "After the repair",
                    "files": ["horn.h5"],
                    "status": "running",
                    "progress": 62,
                    "message": "Swarm iteration 50",
                    "cost_db": -43.1,
                    "created": "2026-01-15T09:30:00Z",
                    "started": "2026-01-15T09:30:00.02Z",
                    "finished": None,
                }
            ]
        },
    )

    id: str
    kind: str
    label: str
    """The uploaded files' names in one line, or what a synthesis makes."""
    name: str | None
    """What the user called the job."""
    note: str | None
    files: list[str]
    """The uploaded files' names, in order. A synthesis has none."""
    status: State
    progress: Annotated[int, Field(ge=0, le=100)]
    message: str
    """What the job is doing, in a sweep with an estimate of the time left; or why it failed."""
    cost_db: float | None
    """The solver's latest cost, relative to the data."""
    created: datetime
    started: datetime | None
    finished: datetime | None

    @classmethod
    def of(cls, job: Job) -> Self:
        """What a client sees of a job's row."""
        return cls.model_validate(job, from_attributes=True)  # which takes a Unix time as UTC


def _one_line(name: str) -> str:
    if any(unicodedata.category(character) == "Cc" for character in name):
        raise ValueError("it may not hold a line break or another control character")
    return name if name.strip() else ""


#: As the form of a submission takes it. A blank one becomes empty.
JobName = Annotated[str, Field(max_length=LONGEST_TEXT["name"]), AfterValidator(_one_line)]


class Renaming(Strict):
    """What may be changed of a job."""

    name: JobName | None
    """What to call it. Null or blank takes its name away."""


class JobList(BaseModel):
    """One page of the list of jobs."""

    jobs: list[Status] = Field(description="Newest first.")
    next: str | None = Field(description="The path of the next page, if there is one.")


class Health(BaseModel):
    """The service can take jobs."""

    status: str = "ok"
    version: str
    open_to_all: bool = Field(description="Whether the service has a public URL and no key.")
