"""Reading and driving the web page. Set NF2FF_SCREENSHOTS to a folder to keep a picture of each state."""

import csv
import os
import re
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

expect.set_options(timeout=30_000)


def picture(page, name):
    folder = os.environ.get("NF2FF_SCREENSHOTS")
    if folder:
        page.screenshot(path=f"{folder}/{name}.png", full_page=True)


def keep(name, content):
    """The same for a file that the page has saved."""
    folder = os.environ.get("NF2FF_SCREENSHOTS")
    if folder:
        Path(folder, name).write_bytes(content)


def fits_a_phone(page, name):
    """Whether the page needs no scrolling sideways, once its plots have shrunk."""
    wide = page.viewport_size
    page.set_viewport_size({"width": 390, "height": 800})
    for plot in page.locator(".js-plotly-plot:visible").all():
        plot.evaluate("(plot) => plot.data && Plotly.Plots.resize(plot)")
    picture(page, f"{name}-phone")
    fits = page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.set_viewport_size(wide)
    return fits


def upload(page, name, content, field="#files"):
    page.set_input_files(field, {"name": name, "mimeType": "application/octet-stream", "buffer": content})


def fill(page, answers):
    for label, answer in answers.items():
        page.get_by_label(label).fill(answer)


def saved(page, button):
    """The download that a click on this button starts."""
    with page.expect_download() as download:
        page.get_by_role("button", name=button, exact=True).click()
    return download.value


def rows_of(download):
    return list(csv.DictReader(download.path().read_text("utf-8-sig").splitlines()))


def column(rows, name):
    return np.array([row[name] or "nan" for row in rows], float)


def open_job(page, server, job, address=""):
    """Open a finished transform, and wait for its plot."""
    server.result(job)
    page.goto(f"{server.url}/#/jobs/{job}{address}")
    plotted(page)


def shown_job(page):
    return page.url.partition("?")[0].rpartition("/")[2]


def rerun(page, server, button="Rerun"):
    """Click a button that starts a new job, wait for its plot, and give the options that it was given."""
    before = shown_job(page)
    page.get_by_role("button", name=button, exact=True).click()
    page.wait_for_url(lambda url: before not in url)
    server.result(shown_job(page))
    expect(page.locator("#result")).to_be_visible()
    plotted(page)
    return server.http.get(f"/v1/jobs/{shown_job(page)}/options").json()


def plotted(page, plot="#cut-plot"):
    """A plot's traces, once it has some."""
    expect(page.locator(f"{plot} .main-svg").first).to_be_attached()
    # A redraw empties the plot for a moment.
    return page.locator(plot).evaluate(
        """async (plot) => {
          for (let tries = 0; !plot.data && tries < 200; tries++) await new Promise((done) => setTimeout(done, 50));
          return JSON.parse(JSON.stringify(plot.data));
        }"""
    )


def traces(page, plot="#cut-plot"):
    return {trace["name"]: trace["y"] for trace in plotted(page, plot)}


def words(text):
    return re.sub(r"[\s,()]+", " ", text).strip()


def cells(page, table):
    return [row.locator("td").all_text_contents() for row in page.locator(f"{table} tr").all()]
