"""A new job on an earlier job's files, with some of its options changed."""

import json
import shutil
from pathlib import Path
from typing import Any

from fastapi import HTTPException

from nf2ff.errors import InputError
from nf2ff.options import Options
from nf2ff.synthesis.specification import Specification
from nf2ff_api.node import Node
from nf2ff_api.routes.common import submission
from nf2ff_api.routes.common.lookup import find_job
from nf2ff_api.store.folders import input_paths
from nf2ff_api.store.jobs import Job


def submit(node: Node, first: Job, folder: Path, body: bytes, name: str | None, idempotency_key: str | None) -> Job:
    """Accept a new job like `first`. `folder` is an empty scratch folder, and `body` the JSON of the changes."""
    options = _changed_options(first, _parsed(body))
    _share_files(node, first, folder)
    label = first.label
    if first.kind == "synthesis":
        label = submission.array_label(Specification.parse(options))
    draft = submission.Draft(
        kind=first.kind,
        label=label,
        options=options,
        digests=[first.id],
        files=first.files,
        name=name,
        note=first.note,
    )
    return submission.accept(node, folder, draft, idempotency_key)


def _parsed(body: bytes) -> dict[str, Any]:
    try:
        changes = json.loads(body.strip() or b"{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"The body is not valid JSON: {error}.") from None
    if not isinstance(changes, dict):
        raise InputError('The body must be a JSON object of options, such as {"solver": "lsq"}.')
    return changes


def _changed_options(first: Job, changes: dict[str, Any]) -> str:
    schema = Options if first.kind == "transform" else Specification
    with_defaults = schema.parse(first.options).model_dump()
    merged = _merge_patch(json.loads(first.options), changes, with_defaults)
    return schema.parse(json.dumps(merged)).model_dump_json(exclude_unset=True)


def _merge_patch(given: dict[str, Any], changes: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    """A JSON merge patch (RFC 7396), except that null for a key not in `known` stays, for validation to judge."""
    merged = dict(given)
    for key, value in changes.items():
        if value is None and key in known:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(known.get(key), dict):
            merged[key] = _merge_patch(given.get(key, {}), value, known[key])
        else:
            merged[key] = value
    return merged


def _share_files(node: Node, first: Job, folder: Path) -> None:
    """Each job has the files under its own folder, so that either may be deleted."""
    try:
        for path in input_paths(node.folders.of(first.id)):
            link_or_copy(path, folder / path.name)
    finally:
        find_job(node, first.id)  # if it was deleted meanwhile, that is the cause of any missing file
    if len(input_paths(folder)) < len(first.files):
        raise HTTPException(404, "The job's files are no longer in the data directory.")


def link_or_copy(source: Path, target: Path) -> None:
    """A hard link takes no room, and an input is never written again. Not every file system has them."""
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)
