"""Fields, differences and surfaces over HTTP are those of the library."""

import numpy as np
import pytest

import nf2ff


@pytest.fixture(scope="module")
def job(server, small_file):
    job = server.submit(small_file, {"solver": "lsq"})
    assert server.ended(job)["status"] == "successful"
    return job


@pytest.fixture(scope="module")
def result(server, job):
    with nf2ff.Client(server.url) as client:
        return client.result(job)


def test_the_client_gets_the_librarys_fields(server, job, result):
    points = np.array([[0, 0, 0.05], [0.01, -0.02, 1]])
    with nf2ff.Client(server.url) as client:
        (ours,) = client.near_fields(job, points_m=points, radiated_power_w=1, frequency_index=0).frequencies
        with pytest.raises(nf2ff.InputError, match="inside or behind the sources"):
            client.near_fields(job, plane={"z_m": -0.1})
    (theirs,) = nf2ff.near_fields(result, points_m=points, radiated_power_w=1).frequencies
    assert ours.h == pytest.approx(theirs.h)
    assert ours.e_uncertainty == pytest.approx(theirs.e_uncertainty)


@pytest.mark.parametrize(
    ("format", "start"), [("h5", b"\x89HDF"), ("hfe", b"##File"), ("zip", b"PK"), ("pdf", b"%PDF")]
)
def test_a_plane_is_downloaded(server, job, format, start):
    reply = server.http.post(f"/v1/jobs/{job}/fields", params={"format": format}, json={"plane": {"z_m": 0.03}})
    assert reply.content.startswith(start)


def test_a_unit_does_not_differ_from_itself(server, job):
    (found,) = server.http.get(f"/v1/jobs/{job}/difference", params={"reference": job}).json()["frequencies"]
    assert (found["places"], found["gain_db"]) == ([], pytest.approx(0, abs=1e-6))
    assert server.http.get(f"/v1/jobs/{job}/difference", params={"reference": "none"}).status_code == 404
    assert server.http.get(f"/v1/jobs/{job}/difference", params={"reference": job, "z_m": "nan"}).status_code == 422


def test_a_surface_is_the_librarys(server, job, result):
    dish = {"focal_length_m": 0.1, "diameter_m": 0.12, "vertex_z_m": -0.01, "center_m": [0.001, 0]}
    reply = server.http.get(f"/v1/jobs/{job}/surface", params=dish)
    assert reply.json()["rms_mm"] == pytest.approx(nf2ff.surface_error(result, dish).rms_mm)
    assert server.http.get(f"/v1/jobs/{job}/surface", params=dish | {"diameter_m": -1}).status_code == 422


def test_the_description_defines_what_the_body_refers_to(server):
    described = server.http.get("/openapi.json").json()
    assert "FieldPlane" in described["components"]["schemas"]
    assert "#/components/schemas/FieldPlane" in str(described["paths"]["/v1/jobs/{id}/fields"]["post"]["requestBody"])
