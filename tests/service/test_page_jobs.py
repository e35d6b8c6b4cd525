"""The page's list of jobs, its key, and what it does when the service or a job goes away."""

import re

from playwright.sync_api import expect

from browsing import fill, open_job, picture, plotted, shown_job
from running import Server

QUICK = {"solver": "pws"}


def test_a_job_is_renamed_rerun_found_and_deleted(server, page, small_file):
    open_job(page, server, server.submit(small_file, QUICK))
    page.get_by_role("button", name="Rename").click()
    page.keyboard.type("Blue <b>feed</b>, after repair\n")
    expect(page.locator("#job-label")).to_have_text("Blue <b>feed</b>, after repair")
    search = page.get_by_label("Search the jobs")
    search.fill("repair blue")
    expect(page.locator("#jobs a")).to_have_count(1)

    search.fill("a leftover search")
    page.get_by_text("Run again").click()
    fill(page, {"Options to change": '{"seed": 7}'})
    page.get_by_role("button", name="Rerun").click()
    expect(page.locator("#jobs [aria-current]")).to_contain_text("Blue <b>feed</b>, after repair, seed=7")

    questions = []
    page.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.accept()))
    page.get_by_role("button", name="Delete").click()
    expect(page.locator("#new-view")).to_be_visible()
    assert "“Blue <b>feed</b>, after repair, seed=7”" in questions[0]


def test_a_deletion_leads_on_even_if_the_page_sees_the_job_gone_before_the_answer(server, page, small_file):
    job = server.submit(small_file, QUICK)
    open_job(page, server, job)
    held = []
    page.route(f"**/v1/jobs/{job}", lambda to: held.append(to) if to.request.method == "DELETE" else to.continue_())
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    server.http.delete(f"/v1/jobs/{job}").raise_for_status()
    expect(page.get_by_role("status")).to_have_text("This job has been deleted.")
    held[0].fulfill(status=204)
    expect(page.locator("#new-view")).to_be_visible()


def test_a_job_that_is_deleted_elsewhere_leaves_the_screen(server, page, small_file):
    open_job(page, server, server.submit(small_file, QUICK))
    server.http.delete(f"/v1/jobs/{shown_job(page)}").raise_for_status()
    expect(page.get_by_role("status")).to_have_text("This job has been deleted.")
    expect(page.locator("#result")).to_be_hidden()
    page.reload()
    expect(page.locator("#job-label")).to_have_text("No such job")


def test_a_job_that_is_opened_in_an_outage_appears_after_it(server, page, small_file):
    job = server.submit(small_file, QUICK)
    for failing in ("**/v1/**", "**/v1/jobs/*/results"):
        page.goto("about:blank")
        page.route(failing, lambda route: route.abort())
        page.goto(f"{server.url}/#/jobs/{job}")
        expect(page.locator("#outage")).to_contain_text("cannot be reached")
        page.unroute(failing)
        assert plotted(page)
        expect(page.locator("#outage")).to_be_hidden()


def test_on_a_phone_a_new_scan_and_the_search_come_first(server, page, small_file):
    page.set_viewport_size({"width": 390, "height": 800})
    open_job(page, server, server.submit(small_file, QUICK))
    for part in (page.get_by_role("link", name="New scan"), page.locator("#search"), page.locator("#job-label")):
        expect(part).to_be_in_viewport()
    picture(page, "phone")


def test_a_service_that_is_open_to_all_says_so(server, page):
    with page.expect_response("**/healthz"):
        page.goto(server.url)
    expect(page.locator("#jobs li").first).to_be_visible()
    expect(page.locator("#open-to-all")).to_be_hidden()
    page.route("**/healthz", lambda route: route.fulfill(json={"status": "ok", "open_to_all": True}))
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("no API key")
    picture(page, "open-to-all")


def test_the_key_dialog_can_be_left_and_keeps_a_key_that_works_and_the_docs_open(tmp_path, page, browser):
    with Server(tmp_path, api_key="s3cret") as server:
        page.goto(server.url)
        expect(page.get_by_role("dialog")).to_be_visible()
        page.keyboard.press("Escape")
        expect(page.locator("#trouble")).to_contain_text("Enter it with the button “API key”")
        page.get_by_role("button", name="API key").click()
        page.keyboard.type("s3cret\n")
        expect(page.locator("#jobs")).to_have_text("None yet")
        page.get_by_role("button", name="API key").click()
        page.keyboard.type("s3cert\n")
        expect(page.get_by_role("dialog")).to_contain_text("not accepted")
        page.get_by_role("button", name="Cancel", exact=True).click()
        page.reload()
        expect(page.locator("#jobs")).to_have_text("None yet")

        # The browser answers the challenge with these, as it does with what a user types into its own dialog.
        with browser.new_context(http_credentials={"username": "anyone", "password": "s3cret"}) as context:
            docs = context.new_page()
            docs.goto(server.url)
            docs.get_by_role("button", name="Cancel", exact=True).click()
            docs.get_by_role("link", name="API", exact=True).click()
            docs.get_by_text("List Jobs", exact=True).click()
            docs.get_by_role("button", name="Try it out").click()
            with docs.expect_response(re.compile(r"/v1/jobs\?")) as answer:
                docs.get_by_role("button", name="Execute").click()
            assert answer.value.json() == {"jobs": [], "next": None}
