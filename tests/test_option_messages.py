"""What a user is told of an option that is wrong."""

import json

import pytest
from pydantic import ValidationError

import nf2ff
from nf2ff.synthesis.specification import Specification


@pytest.mark.parametrize("components", [["Ey"], "ey"])
def test_a_component_may_be_written_as_people_do(components):
    assert nf2ff.Options.parse({"input": {"components": components}}).input.components == ("ey",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"input": {"components": ["co"]}}, r"^Option 'input.components.0' is invalid: .*'-ez' or 'ed', not 'co'\.$"),
        ({"frequency_hz": 1e9}, "Did you mean 'input.frequency_hz'"),
        ({"cuts": {"theta_step": 1}}, "Did you mean 'cuts.theta_step_deg'"),
        ({"cuts": {"phi_deg": 45}}, "must be a list"),
        ({"input": {"grid": {"shape": [3, 3]}}}, "'input.grid.step_m' is invalid: it is needed"),
        ({"input": {"grid": {"step_m": [0, 1]}}}, "cannot be zero"),
    ],
)
def test_a_refusal_names_the_cause(options, message):
    with pytest.raises(nf2ff.InputError, match=message):
        nf2ff.Options.parse(options)


MANY = 10_000


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (nf2ff.Options, {"elements": {"amplitude_db": [0, 0] + ["x"] * MANY}}, "'elements.amplitude_db.2' is invalid"),
        (nf2ff.Options, {"elements": {"positions_m": [[]] * MANY}}, "'elements.positions_m.0.0' is invalid"),
        (nf2ff.Options, {"probe": {"patterns": [{"e_phi": {"re": [["x"] * 100] * 100}}] * 9}}, "'probe.patterns.0"),
        (nf2ff.Options, {"input": {"names": {f"n{n}": "x?" for n in range(MANY)}}}, "'input.names.n0' is invalid"),
        (nf2ff.Options, {"cuts": {f"n{n}": 0 for n in range(MANY)}}, "Unknown option 'cuts.n0'"),
        (Specification, {"positions": ["x"] * MANY}, "'positions.0' is invalid"),
    ],
)
def test_a_flood_of_wrong_items_is_not_gone_through(model, options, message):
    with pytest.raises(ValidationError) as raised:
        model.model_validate_json(json.dumps(options))
    assert raised.value.error_count() < 10
    with pytest.raises(nf2ff.InputError, match=message):
        model.parse(options)


@pytest.mark.parametrize(
    ("gate", "message"),
    [
        ("on", "Option 'gate' is invalid: it must be \"auto\", or hold start_s and stop_s."),
        ({"start_s": 1e-9, "stop_s": 2e-9}, "Option 'gate.start_s' is invalid: Input should be less than 0."),
    ],
)
def test_a_bad_gate_is_refused_in_one_plain_sentence(gate, message):
    with pytest.raises(nf2ff.InputError) as refusal:
        nf2ff.Options.parse({"gate": gate})
    assert str(refusal.value) == message
