"""A real browser for the tests of the web page, and a real PostgreSQL."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from postgres import temporary_postgres

CHROMIUM = os.environ.get("NF2FF_CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def page(browser):
    """A tab whose test fails on a script's error, a breach of the content policy, or a request to another host."""
    faults = []

    def check_message(message):
        if "Content Security" in message.text:
            faults.append(message.text)

    def check_request(request):
        if "//127.0.0.1:" not in request.url and not request.url.startswith("data"):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1360, "height": 860}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", check_message)
        page.on("request", check_request)
        yield page
    assert faults == []


@pytest.fixture(scope="module")
def postgres():
    with temporary_postgres() as running:
        yield running
