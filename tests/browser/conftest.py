"""Headless Chromium that reaches nothing but local files and this computer's loopback address."""

from urllib.parse import urlsplit

import pytest

from book.tools.chromium import chromium


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """A tab whose `problems` lists its errors and its requests to other computers."""
    page = browser.new_page()
    page.set_default_timeout(90_000)  # Setting a chapter's equations is slow on a busy computer.
    page.problems = []

    def refuse(route):
        page.problems.append(f"requested {route.request.url}")
        route.abort()

    page.route(lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), refuse)
    page.on("pageerror", lambda error: page.problems.append(str(error)))
    yield page
    page.close()
