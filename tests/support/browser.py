"""Chromium, as the machine has it."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.support.needs import lacking


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not program:
        lacking("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        yield browser
        browser.close()


def keep_screenshot(page, name, **options):
    if folder := os.environ.get("NESTOR_TEST_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), **options)
