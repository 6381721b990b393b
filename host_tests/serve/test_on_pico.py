"""The page and its server on the emulated Pico: real MicroPython, USB and pins."""

from functools import partial

import pytest
from playwright.sync_api import expect

from loopblocks_tools.client import Client
from loopblocks_tools.link import connection, stream
from loopblocks_tools.monitor import feed
from loopblocks_tools.rig import parse_rig
from loopblocks_tools.serve import hub
from support.browser import browser, click, enter, visit  # noqa: F401 (fixtures)
from support.emulator import RUNNING, WALL_CLOCK_GUARD, boot, levels
from support.host_board import HEATER
from support.rig_text import edited

pytestmark = pytest.mark.emulator


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """On a busy computer the emulator is far slower than a board."""
    monkeypatch.setattr(feed, "Client", partial(Client, timeout=WALL_CLOCK_GUARD))
    monkeypatch.setattr(connection, "RESEND_S", 30.0)
    monkeypatch.setattr(stream, "_GRACE_S", 30.0)
    monkeypatch.setattr(hub, "_FRESH_S", 30.0)
    monkeypatch.setattr(hub, "_LONGEST_WAIT_S", 60.0)


def test_the_page_operates_a_pico_and_its_stop_outlasts_a_power_cut(pico_image, serve, visit):  # noqa: F811
    board, _ = boot(pico_image, parse_rig(edited({"scenario.set": []})))
    with board.serving() as port:
        served = serve(port=port)
        page = visit(served.url, chart=True)
        mode = page.locator("[data-loop] .mode")
        expect(page.locator("#drawing")).to_contain_text("CVEU 0.0")
        expect(page.locator(".scale")).to_contain_text("trips at 80")
        enter(page, "Manual output", 40)
        expect(page.locator(".output")).to_have_text("40.0")
        enter(page, "Set point", 60)
        expect(page.locator(".sp")).to_have_text("60.0")
        click(page, "Auto")
        expect(mode).to_have_text("Auto")
        expect(page.locator("#chart .scatterlayer .trace")).to_have_count(3)
        click(page, "Stop")
        expect(mode).to_have_text("Stopped")
        assert served.client.get(["scan.missed", "link.dropped"]) == {
            "scan.missed": 0,
            "link.dropped": 0,
        }
        served.close()
    had = [level for level in levels(board, HEATER) if level is not None]
    assert (pytest.approx(0.4, abs=0.001) in had, had[-1]) == (True, 0)

    board.power_cycle()
    board.expect(RUNNING)
    with board.serving() as port:
        served = serve(port=port, http=served.port, key=served.options.key)
        expect(page.locator(".sp")).to_have_text("50.0")
        expect(mode).to_have_text("Stopped")
        click(page, "Reset")
        expect(mode).to_have_text("Off")
        served.close()
    assert board.pins.level(HEATER) == 0
