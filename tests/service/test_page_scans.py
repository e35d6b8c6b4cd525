"""A new scan on the page: its files, its summary, and its upload."""

import os

import pytest
from playwright.sync_api import expect

from browsing import fill, fits_a_phone, picture, shown_job, upload
from running import eventually
from truth.closed_form import Dipoles
from truth.compare import noisy


def one_pass(component, heading):
    """A table of one pass over an array that is polarised along y."""
    samples = noisy(Dipoles.array(4, 4).plane(points=17), -50)
    rows = zip(samples["x"], samples["y"], samples[component], strict=True)
    lines = [f"{x},{y},{samples['z']},10,{value.real},{value.imag}\n" for x, y, value in rows]
    return (f"x (m),y (m),z (m),f (GHz),{heading}\n" + "".join(lines)).encode()


def transform_button(page):
    return page.get_by_role("button", name="Transform")


def hold_submissions(page):
    """Keeps each new job's request waiting in the list that is returned."""
    held = []
    page.route("**/v1/jobs", lambda route: held.append(route))
    return held


def test_files_add_up_each_with_its_polarisation(server, page):
    page.goto(server.url)
    upload(page, "scan.csv", one_pass("ey", "Ex_real,Ex_imag"))
    polarisations = page.get_by_label("Polarisation of scan.csv")
    expect(polarisations).to_have_value("ex")
    fill(page, {"Note": "Second floor"})
    page.get_by_label("Name", exact=True).fill("Two passes")
    polarisations.select_option("ey")
    expect(page.locator("#understood")).to_contain_text("Componentsey (")
    upload(page, "scan.csv", one_pass("ex", "real,imag"))
    expect(page.locator("#scan-problem")).to_contain_text("“Polarisation”")
    polarisations.nth(1).select_option("ex")
    expect(page.locator("#understood")).to_contain_text("Componentsex, ey (")
    picture(page, "two-files")
    assert fits_a_phone(page, "two-files")
    transform_button(page).click()
    expect(page.locator("#job-label")).to_have_text("Two passes")
    expect(page.locator("#job-note")).to_have_text("Second floor")
    assert server.result(shown_job(page))["frequencies"][0]["metrics"]["tilt_deg"] == pytest.approx(90, abs=1)

    page.get_by_role("link", name="New scan").click()
    expect(page.locator("#drop")).to_be_visible()
    expect(page.locator("#scan-form")).to_be_hidden()


def test_the_summary_shows_what_would_run_and_takes_corrections(server, page, small_file):
    summary = page.locator("#understood")
    page.goto(server.url)
    upload(page, "small.h5", small_file.read_bytes())
    expect(summary).to_contain_text("Distance59.9585 mm")
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("Any other options").fill('{"solver": "pws", "input": {"frequency_hz": 9e9}}')
    expect(summary).not_to_contain_text("GHz")
    page.get_by_role("button", name="Read again").click()
    expect(summary).to_contain_text("Frequency9 GHz")

    page.get_by_role("button", name="Change the distance").click()
    page.keyboard.type("75,5")
    expect(page.locator("#scan-form > .readings")).to_contain_text("read as 75.5")
    page.keyboard.press("Enter")
    expect(summary).to_contain_text("Distance75.5 mm")
    picture(page, "corrected")
    transform_button(page).click()
    expect(page.locator("#options-used")).to_contain_text("input.frequency_hz=9000000000, input.distance_m=0.0755")


def test_a_file_that_changed_on_disk_is_named_and_can_be_chosen_again(server, page, tmp_path):
    path = tmp_path / "edited.csv"
    path.write_bytes(one_pass("ey", "Ey_real,Ey_imag"))
    page.goto(server.url)
    page.set_input_files("#files", path)
    expect(transform_button(page)).to_be_enabled()
    path.write_bytes(one_pass("ey", "Ex_real,Ex_imag") + b"\n")
    os.utime(path, (0, path.stat().st_mtime + 60))
    transform_button(page).click()
    expect(page.locator("#scan-problem")).to_contain_text("“edited.csv” has changed on disk")
    page.set_input_files("#files", path)
    expect(page.get_by_label("Polarisation of edited.csv")).to_have_value("ex")


def test_an_upload_shows_its_progress_and_leaves_the_user_where_they_went(server, page, small_file):
    def send_and_move_on():
        transform_button(page).click()
        expect(page.get_by_role("progressbar", name="Upload")).to_be_visible()
        expect(page.get_by_label("Note", exact=True)).to_be_disabled()
        page.get_by_role("link", name="Plan a scan").click()
        expect(page.locator("#plan-view")).to_be_visible()
        return held.pop()

    held = hold_submissions(page)
    page.goto(server.url)
    upload(page, "slow.h5", small_file.read_bytes())
    send_and_move_on().fulfill(status=507, json={"detail": "The disk is full."})
    expect(page.locator("#notices")).to_contain_text("slow.h5 was not started. The disk is full.")
    picture(page, "failed-upload")
    page.get_by_role("link", name="Go back").click()
    send_and_move_on().continue_()
    expect(page.locator("#notices")).to_contain_text("slow.h5 has started.")
    expect(page.locator("#plan-view")).to_be_visible()
    page.get_by_role("link", name="Open it").click()
    expect(page.locator("#job-label")).to_have_text("slow.h5")


def test_a_double_click_on_the_example_makes_one_job(server, page):
    held = hold_submissions(page)
    page.goto(server.url)
    page.get_by_role("button", name="Try the example").dblclick()
    expect(page.get_by_role("button", name="Try the amplitude-only example")).to_be_disabled()
    eventually(lambda: page.evaluate("true") and held)
    held[0].continue_()
    expect(page.locator("#figures")).to_contain_text("Directivity")
    assert len(held) == 1
