"""What a client needs for a form: refusals as data, a job's patterns, a file's channels, and renaming."""

import json

import pytest


def inspect(server, contents, options=None):
    files = [("file", ("scan.csv", content)) for content in contents]
    return server.http.post("/v1/inspect?channels=true", files=files, data={"options": json.dumps(options or {})})


def table(*headings):
    rows = [f"{x},{y}," + ",".join([f"{x + 1},{y * x}"] * (len(headings) // 2)) for x in range(4) for y in range(4)]
    return "\n".join([",".join(["x", "y", *headings]), *rows]).encode()


def test_a_refusal_lists_what_is_missing_and_each_files_channels_in_the_files_order(server):
    problem = inspect(server, [table("Ey_real", "Ey_imag", "Ex_real", "Ex_imag"), table("real", "imag")]).json()
    assert problem["missing"] == ["input.frequency_hz", "input.length_unit", "input.distance_m"]
    first, second = problem["file_channels"]
    assert (sorted(first), second) == (["ex", "ey"], [None])

    # Naming the channels as they are listed must change nothing.
    given = {"frequency_hz": 1e10, "length_unit": "cm", "distance_m": 0.1}
    only_ey = "\n".join(["x,y,Ey_real,Ey_imag,Ex_real,Ex_imag", *(f"{n % 4},{n // 4},1,{n},0,0" for n in range(16))])
    job = server.submit(only_ey.encode(), {"solver": "pws", "input": given | {"components": first}})
    assert server.result(job)["frequencies"][0]["reference_deg"] == 90


def test_the_fault_of_one_of_several_files_keeps_its_data(server):
    problem = inspect(server, [table("real", "imag"), b"1 2 3 4\n" * 20]).json()
    assert problem["detail"].startswith("File 2:")
    assert (problem["missing"], problem["file_channels"][1]) == (["input.columns"], None)


def test_a_refused_value_comes_with_its_name_and_limit(server, small_file):
    (fault,) = server.post(small_file, {"cuts": {"phi_deg": [0, 400]}}).json()["invalid"]
    assert (fault["name"], fault["item"], fault["least"], fault["most"]) == ("cuts.phi_deg", 1, None, 360)
    problem = server.http.get("/v1/plan?frequency_hz=1e9&size_m=1&size_m=wide&distance_m=1").json()
    assert problem["detail"].startswith("'size_m' is invalid")
    assert problem["invalid"][0]["item"] == 1


def test_a_jobs_patterns_are_listed_and_one_beam_is_compared(server, beams_file):
    job = server.submit(beams_file, {"solver": "pws"})
    server.result(job)
    assert server.http.get(f"/v1/jobs/{job}/contents").json() == {
        "beams": ["=1+1", 'a/b, "50%"', "-20"],
        "frequencies_hz": [9e9, 1e10],
        "amplitude_only": False,
    }
    differences = [
        server.http.get(f"/v1/jobs/{job}/comparison", params={"other": job, "other_beam": beam}).json()
        for beam in ("=1+1", "-20")
    ]
    assert differences[0]["largest_difference_db"] < -100
    assert differences[1]["largest_difference_db"] > -6


def test_a_job_is_renamed_and_then_found_by_any_order_of_words(server, small_file):
    def found(text):
        return job in [each["id"] for each in server.http.get("/v1/jobs", params={"q": text}).json()["jobs"]]

    job = server.post(small_file, {"solver": "pws"}, name="tuesday.h5").json()["id"]
    assert server.http.patch(f"/v1/jobs/{job}", json={"name": "Green Ω feed"}).json()["name"] == "Green Ω feed"
    assert [found(text) for text in ("feed green", "tuesday ω", "green wednesday")] == [True, True, False]
    assert server.http.post(f"/v1/jobs/{job}/rerun?name=Again").json()["name"] == "Again"
    assert server.http.patch(f"/v1/jobs/{job}", json={"name": " "}).json()["name"] is None
    assert not found("green")


@pytest.mark.parametrize(
    "body", [b"", b"{", b'{"name": "a\\nb"}', b'{"name": "\\ud800"}', b'{"note": ""}', json.dumps({"name": "x" * 201})]
)
def test_a_name_that_cannot_be_kept_is_refused(server, small_file, body):
    job = server.submit(small_file, {"solver": "pws"})
    assert server.http.patch(f"/v1/jobs/{job}", content=body).status_code == 422
