"""Pages in headless Chromium."""

import base64
import re
import shutil
import zlib
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright


@contextmanager
def opened(path, width=1280, **options):
    """The page, which must log no error and ask for nothing but itself."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--no-sandbox"])
        page = browser.new_page(viewport={"width": width, "height": 720}, **options)
        faults = []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on(
            "request", lambda request: request.url.startswith(path.as_uri()) or faults.append(request.url)
        )
        page.goto(path.as_uri())
        yield page
        assert faults == []


def printed_sheets(page, paper="A4"):
    """How many sheets of that paper the page takes."""
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def open_bank(page, bank_id):
    """Go to a bank's page by its address, and give that page once it is drawn."""
    page.evaluate("id => { location.hash = `bank?${new URLSearchParams({ id })}` }", bank_id)
    shown = page.locator("#bank:visible")
    shown.locator("h2 + .note").first.get_by_text(bank_id, exact=True).first.wait_for()
    return shown


def bank_text(path, bank_id):
    """All that a report says on a bank's page."""
    with opened(path) as page:
        return open_bank(page, bank_id).text_content()


def packed_text(path):
    """A report's text, with the blocks of its banks' pages unpacked."""
    return re.sub(
        r'(?<=octet-stream">)[^<]+',
        lambda block: zlib.decompress(base64.b64decode(block[0])).decode(),
        path.read_text(encoding="utf-8"),
    )
