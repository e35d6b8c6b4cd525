"""A result's document as MATLAB's .mat, with the same names and with complex arrays."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from nf2ff.result import Result


def write(result: Result, path: Path) -> None:
    """Each field of the document is a variable. The options stay JSON text, as their keys may be a user's labels."""
    document = result.model_dump(exclude={"options"}) | {"options": result.options.model_dump_json()}
    with path.open("wb") as file:
        savemat(file, _converted(document), long_field_names=True, do_compression=True, oned_as="column")


def _converted(value: Any) -> Any:
    """Null becomes [], a list of records a struct array, a list of texts a cell array, and a count a double."""
    if value is None:
        return np.empty((0, 0))
    if isinstance(value, dict):
        return {name: _converted(part) for name, part in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        structs = np.empty(len(value), [(name, object) for name in value[0]])
        for index, record in enumerate(value):
            structs[index] = tuple(_converted(record).values())
        return structs
    if isinstance(value, list):
        return np.array(value, object)
    if isinstance(value, tuple | int) and not isinstance(value, bool):
        return np.array(value, float)
    return value
