"""A real Chromium that can reach nothing but local files and a test's own server."""

import re
import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest
from playwright.sync_api import Page, expect, sync_playwright

PATIENCE = 120_000  # milliseconds; only a failing test waits this long


@dataclass
class Tab:
    """A page, with the requests that were blocked and the errors that it logged."""

    page: Page
    blocked: list = field(default_factory=list)
    errors: list = field(default_factory=list)


@pytest.fixture(scope="session")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.fail("these tests need chromium on the PATH; on Debian, apt-get install chromium")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        # The browser's own look-ups belong to no page, so the routes below would miss them.
        no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[no_names])


@pytest.fixture(scope="session")
def visit(browser):
    """``with visit(url) as tab`` opens a page, and fails if any request tries to leave."""

    @contextmanager
    def visit(url, port=None, **options):
        own = rf"|(?:http|ws)://127\.0\.0\.1:{port}/" if port else ""
        outside = re.compile(f"^(?!file:|data:|blob:{own})")
        with browser.new_context(service_workers="block", **options) as context:
            context.set_default_timeout(PATIENCE)
            tab = Tab(context.new_page())

            def block(route):
                tab.blocked.append(route.request.url)
                route.abort()

            def log(message):
                if message.type == "error":
                    tab.errors.append(f"{message.text} ({message.location['url']})")

            context.route(outside, block)
            context.route_web_socket(outside, lambda socket: tab.blocked.append(socket.url))
            tab.page.on("console", log)
            tab.page.on("pageerror", lambda error: tab.errors.append(str(error)))
            tab.page.goto(url)
            tab.page.evaluate("async () => { await window.MathJax?.startup?.promise }")
            yield tab
        assert not tab.blocked, f"requests tried to leave: {tab.blocked}"

    return visit
