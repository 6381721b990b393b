"""The page in headless Chromium, against simulated rigs."""

import json
import re

import pytest
from playwright.sync_api import expect

from support.browser import PHONE, browser, click, enter, visit  # noqa: F401 (fixtures)
from support.served import eventually

MARKUP = "<img src=x onerror=hit()>"


def is_stale(page):
    return page.evaluate("document.body.classList.contains('stale')")


def test_an_operators_day(serve, visit, cli, tmp_path):  # noqa: F811
    served = serve(speed=150)
    board, page = served.client, visit(served.url, chart=True)
    message, mode = page.locator("#message"), page.locator("[data-loop] .mode")
    expect(mode).to_have_text("Manual")
    enter(page, "Manual output", 40)
    expect(page.locator(".output")).to_have_text("40.0")
    enter(page, "Set point", 77)
    expect(message).to_contain_text(re.compile("Not done: .*75"))
    enter(page, "Set point", 45)
    expect(page.locator(".sp")).to_have_text("45.0")
    click(page, "Auto")
    expect(mode).to_have_text("Auto")
    expect(page.locator(".pv")).to_have_text(re.compile(r"45\.|44\.[5-9]"))
    expect(page.locator("#drawing")).to_contain_text(re.compile(r"4[45]\.\d °C"))

    drawn = "chart.data?.[1].y.some((y) => y > 44) && chart.layout.xaxis.range"
    assert eventually(lambda: page.evaluate(drawn))[0] == 0
    page.locator("#chart").hover(position={"x": 50, "y": 100})
    hovered = re.compile(r"^0:\d\d:\d\dset point [\d.]+ °Ctemp [\d.]+ °Cheater [\d.]+ %$")
    expect(page.locator("#hover")).to_have_text(hovered)
    click(page, "Zoom in")
    eventually(lambda: page.evaluate("chart.layout.xaxis.range[0] > 0"))
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    download.value.save_as(tmp_path / "run.csv")
    fitted = json.loads(cli("fit", tmp_path / "run.csv", "--json")[1])
    plant = served.board.rig.plant["temp"]
    assert fitted["gain"] == pytest.approx(plant["gain"]["heater"], rel=0.05)

    page.locator("[name='tc.RespTC']").fill("55")
    click(page, "Save")
    expect(message).to_contain_text("Saved")
    assert board.saved()["values"] == {"tc.RespTC": 55, "tc.SPOper": 45}

    click(page, "Stop")
    expect(mode).to_have_text("Stopped")
    click(page, "Auto")
    expect(message).to_contain_text("Not done: the rig is stopped. Press Reset first.")
    assert board.get(["heater", "auto"]) == {"heater": 0, "auto": False}
    click(page, "Reset")
    expect(mode).to_have_text("Off")

    click(page, "sensor open")
    expect(page.locator("#trip")).to_contain_text("The sensor has failed")
    expect(page.locator(".pv")).to_have_text("fault")
    click(page, "Reset")
    expect(message).to_contain_text("cannot be reset yet")
    click(page, "sensor open")
    expect(page.locator(".pv")).not_to_have_text("fault")
    click(page, "Reset")
    expect(page.locator("#trip")).to_be_hidden()


def test_tuning_to_a_target_shows_its_progress_and_result(serve, visit):  # noqa: F811
    served = serve({"blocks.tc.ModelGain": 0.2}, speed=60)
    page = visit(served.url)
    panel, mode = page.locator("#tune"), page.locator("[data-loop] .mode")
    enter(page, "Target, °C", 200)
    expect(page.locator("#message")).to_contain_text("Not done: Target must be from 0 to 75")
    enter(page, "Target, °C", 55)
    expect(mode).to_have_text("Tuning")
    expect(panel).to_contain_text(re.compile(r"[1-9]\d? %"))
    expect(panel).to_contain_text("Tuned.")
    expect(mode).to_have_text("Auto")
    gain = float(panel.locator(".row", has_text="Gain").locator("b").inner_text())
    assert gain == pytest.approx(served.board.rig.plant["temp"]["gain"]["heater"], rel=0.3)
    assert served.client.get("tc.ModelGain") == pytest.approx(gain, rel=0.01)
    assert served.client.get("temp") == pytest.approx(55, abs=1.5)

    expect(panel).to_contain_text("These are in use")
    page.locator("[name='tc.ModelTC']").fill("99")
    click(page, "Apply")
    expect(panel).to_contain_text("Other values are in use now")
    click(page, "Use these")
    expect(panel).to_contain_text("These are in use")


def test_old_data_look_old_and_the_page_comes_back(serve, power_on, visit):  # noqa: F811
    board = power_on()
    with board.serving(tick_s=0.05) as port:
        served = serve(port=port)
        page = visit(served.url)
        expect(page.locator(".sp")).to_have_text("50.0")
        expect(page.locator("#plant")).to_be_hidden()

        board.stalled = True
        expect(page.locator("#no-data")).to_contain_text("The board is")
        expect(page.get_by_role("button", name="Auto")).to_be_disabled()
        board.stalled = False
        expect(page.locator("#no-data")).to_be_hidden()

        served.close()
        expect(page.locator("#no-data")).to_contain_text("The server does not answer")
        served = serve(port=port, http=served.port)
        expect(page.locator("#no-data")).to_be_hidden()
        expect(page.locator("#alarms")).to_contain_text("View only")
        page.goto(served.url)
        click(page, "Auto")
        expect(page.locator("[data-loop] .mode")).to_have_text("Auto")

        # By the page's own clock, with a server that takes requests and never answers them.
        page.clock.install()
        page.reload()
        expect(page.get_by_role("button", name="Auto")).to_be_enabled()
        unanswered = []
        page.route("**/api/state", lambda route: unanswered.append(route))
        eventually(lambda: page.title() and unanswered)
        page.clock.run_for(2800)
        assert is_stale(page)
        served.close()


def test_a_recipe_on_a_phone_in_the_dark_with_markup_in_its_rig(serve, visit):  # noqa: F811
    spare = {"type": "adc", "pin": 27, "unit": MARKUP, "volts": [0, 3], "values": [0, 100]}
    changes = {"inputs.spare": spare, "plant.spare": {"ambient": 50, "time_constant": 100}}
    page = visit(serve(changes, "reflow", speed=60).url, color_scheme="dark", **PHONE)
    recipe = page.locator(".recipe")
    expect(recipe).to_contain_text("6 segments")
    expect(recipe).to_contain_text("0:08:50")  # the sum of the rig's six times
    expect(page.locator("#loops")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    background = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert max(map(int, re.findall(r"\d+", background))) < 64
    click(page, "Start")
    expect(recipe).to_contain_text(re.compile("segment [23] of 6"))
    click(page, "Hold")
    expect(recipe.locator(".mode")).to_have_text("Held")
    assert 70 / 530 < int(recipe.locator("svg").get_attribute("aria-valuenow")) / 99 < 1
    page.locator("#diagram").scroll_into_view_if_needed()
    expect(page.locator("#stop")).to_be_in_viewport()

    click(page, "Resume")
    expect(recipe.locator(".mode")).to_have_text("Running")
    enter(page, "Manual output", 42)
    expect(recipe.locator(".mode")).to_have_text("Ready, heat on")
    expect(recipe).to_contain_text("Heat is on in Manual, and the recipe does not control it")
    click(page, "Cancel")
    expect(page.locator("[data-loop] .mode")).to_have_text("Off")
    expect(recipe.locator(".mode")).to_have_text("Ready")
