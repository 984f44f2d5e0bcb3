"""A browser."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.server.rest.conftest import api, guarded  # noqa: F401

# Only ever reached by a test that fails. A cold worker compiles before its first result.
PATIENCE_MS = 90_000


# Not for the whole session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not installed")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # Drawing through an emulated graphics card would cost more than the tests themselves.
        flags = ["--disable-gpu", "--disable-software-rasterizer"]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def page(browser, stack):
    """A page that fails its test if a script throws or the content security policy objects."""
    faults = []
    with browser.new_context(base_url=stack.http, reduced_motion="reduce") as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda fault: faults.append(fault.error))
        context.on("console", lambda line: "Security Policy" in line.text and faults.append(line))
        yield context.new_page()
    assert not faults
