"""Everything public is described, and the reference in docs/reference lists it.

A record is public if a public function takes or returns it, or a public record holds it.
"""

import ast
import dataclasses
import inspect
import pkgutil
import re
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
from pydantic import BaseModel

import nf2ff
import nf2ff.optimize
from nf2ff.analysis.views import ViewOptions
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.sources import Sources
from nf2ff.optimize.methods import Method
from nf2ff.plan import PlanOptions
from nf2ff.scan.sliced import Sliced

REFERENCE = Path(__file__).parent.parent / "docs" / "reference"
#: These are taken as keywords, so no annotation leads to them.
KEYWORD_OPTIONS = [PlanOptions, ViewOptions]
#: Public annotations name these, but a user neither makes nor opens one.
INTERNAL_CLASSES = [ErrorMap, Method, Sliced]
INTERNAL_OF_SOURCES = [
    "dipoles",
    "extent",
    "scaled",
    "spectra",
    "fitted_field",
    "grid",
    "pickups",
    "resolved_field",
    "without_probe",
]


def exported():
    """The public functions and classes by their names."""
    found = {}
    for package in (nf2ff, nf2ff.optimize):
        found |= {f"{package.__name__}.{name}": getattr(package, name) for name in package.__all__}
    del found["nf2ff.__version__"]
    return found


def members_of(cls):
    """The public methods and properties of a class. A pydantic model offers only its fields."""
    if issubclass(cls, BaseModel):
        return {}
    members = {}
    for name, member in vars(cls).items():
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
            members[name] = member.fget if isinstance(member, property) else member
    return without_internals(cls, members)


def without_internals(cls, by_name):
    hidden = INTERNAL_OF_SOURCES if cls is Sources else []
    return {name: value for name, value in by_name.items() if name not in hidden}


def annotations_of(value):
    """The types in a function's signature, or in a class's fields and methods."""
    if inspect.isfunction(value):
        return list(get_type_hints(value).values())
    if issubclass(value, BaseModel):
        return [field.annotation for field in value.model_fields.values()]
    annotations = list(without_internals(value, get_type_hints(value)).values())
    for member in members_of(value).values():
        annotations += annotations_of(member)
    return annotations


def public_objects():
    found = []
    waiting = [*exported().values(), *KEYWORD_OPTIONS]
    while waiting:
        value = waiting.pop()
        is_ours = (inspect.isclass(value) or inspect.isfunction(value)) and value.__module__.startswith("nf2ff")
        if not is_ours:
            waiting += value if isinstance(value, list) else get_args(value)  # a list is a callable's arguments
        elif value not in found and value not in INTERNAL_CLASSES:
            found.append(value)
            waiting += annotations_of(value)
    return found


def field_descriptions(cls):
    """pydantic keeps a field's description. That of another class is the `#:` comment above it."""
    if issubclass(cls, BaseModel):
        return {name: field.description for name, field in cls.model_fields.items()}
    source = inspect.getsource(cls)
    descriptions = {}
    for statement in ast.parse(source).body[0].body:
        if isinstance(statement, ast.AnnAssign):
            above = source.splitlines()[statement.lineno - 2].strip()
            descriptions[statement.target.id] = above if above.startswith("#:") else None
    return without_internals(cls, descriptions)


@pytest.fixture(scope="module")
def listed():
    """What the public pages list, by name."""
    text = "\n".join(page.read_text("utf-8") for page in REFERENCE.glob("*.rst"))
    names = re.findall(r"^\.\. auto(?:class|exception|function):: ([\w.]+)", text, re.MULTILINE)
    return {name: pkgutil.resolve_name(name) for name in names}


def test_the_reference_lists_all_that_is_public_and_nothing_else(listed):
    assert exported().keys() <= listed.keys()
    assert set(listed.values()) == set(public_objects())


def test_the_internal_members_of_sources_are_kept_out():
    assert f":exclude-members: {', '.join(INTERNAL_OF_SOURCES)}\n" in (REFERENCE / "results.rst").read_text("utf-8")


@pytest.mark.parametrize("value", public_objects(), ids=lambda value: value.__name__)
def test_it_is_described_with_every_field_and_method(value):
    descriptions = {value.__name__: value.__doc__}
    if dataclasses.is_dataclass(value):
        assert not value.__doc__.startswith(f"{value.__name__}(")  # a dataclass with no docstring is given one
    if inspect.isclass(value):
        descriptions |= field_descriptions(value)
        descriptions |= {name: member.__doc__ for name, member in members_of(value).items()}
    assert [name for name, description in descriptions.items() if not description] == []


def test_a_scan_has_no_attribute_that_it_does_not_describe(small_scan):
    attributes = {name for name in vars(small_scan) if not name.startswith("_")}
    assert attributes == field_descriptions(nf2ff.Scan).keys()


@pytest.mark.parametrize("name", [name for name, value in exported().items() if inspect.isfunction(value)])
def test_a_function_describes_each_of_its_parameters(name):
    function = exported()[name]
    described = set()
    for line in inspect.getdoc(function).partition("Parameters\n----------\n")[2].splitlines():
        if not line.startswith(" "):
            described.update(re.findall(r"\w+", line.partition(":")[0]))
    assert set(inspect.signature(function).parameters) <= described
