"""Servers that last for one test, and a browser that lasts for one file."""

import pytest
from playwright.sync_api import sync_playwright

from tests.system.servers import Mosquitto, Webhook, need


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture
def hook():
    with Webhook() as server:
        yield server


@pytest.fixture(scope="module")
def browser():
    path = need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
