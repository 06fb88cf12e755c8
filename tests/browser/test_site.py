"""The built site, as a reader meets it."""

import os
from urllib.parse import quote

import page_checks as check
import pytest
from playwright.sync_api import expect
from visits import PAGES, PATIENCE, ROOT, Visit

from tooling.repository import locate

EVERY_PAGE = [*PAGES, "search", "genindex"]


@pytest.fixture(scope="module")
def served(browser, address):
    """A tab in the dark theme. The one on disk has the light theme."""
    with Visit(browser, address, reduced_motion="reduce", color_scheme="dark") as tab:
        yield tab


@pytest.fixture(scope="module")
def on_disk(browser, site):
    with Visit(browser, f"{site.as_uri()}/", reduced_motion="reduce") as tab:
        yield tab


@pytest.mark.parametrize("name", EVERY_PAGE)
def test_a_page_served_from_a_sub_path(served, site, name):
    tab = served.start_again()
    page = tab.open(f"{name}.html")
    home = locate(ROOT, os.environ)
    check.unfold(page)
    faults = [
        *check.markup(page),
        *check.typography(page),
        *check.links(tab, site),
        *check.binder(page, name, home and f"{home[0]}/{quote(home[1], safe='')}", ROOT),
        *check.wrapped_code(page),
        *check.sliders(page),
        *check.dark(page),
        *check.phone(page),
        *check.weight(tab, site),
        *tab.faults,
    ]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("name", EVERY_PAGE)
def test_a_page_opened_from_disk(on_disk, name):
    tab = on_disk.start_again()
    page = tab.open(f"{name}.html")
    assert check.explorers(page) + check.markup(page) + tab.faults == []


@pytest.mark.parametrize("online", [True, False], ids=["served", "disk"])
def test_the_front_door_opens_on_the_ring_and_search_finds_spinodal(visit, address, site, online):
    tab = visit(address if online else f"{site.as_uri()}/", reduced_motion="reduce")
    page = tab.page
    page.goto(f"{tab.address}index.html")
    page.wait_for_url("**/book/index.html")
    expect(page.locator(".live-panel")).to_be_visible(timeout=PATIENCE)
    for theme in ("dark", "light"):
        page.emulate_media(color_scheme=theme)
        expect(page.locator("html")).to_have_attribute("data-theme", theme, timeout=PATIENCE)
    page.locator(".search-button-field:visible").click()
    page.locator("input[type=search]:visible").fill("spinodal")
    page.keyboard.press("Enter")
    page.wait_for_url("**/search.html?q=spinodal")
    page.locator("#search-results a[href*='book/saturated.html']").first.click()
    page.wait_for_url("**/book/saturated.html*")
    expect(page.locator("article")).to_contain_text("spinodal")
    assert tab.faults == []
