"""The page's boxes, buttons and cards in headless Chromium, also used at the wrong moment."""

import re

from playwright.sync_api import expect

from support.browser import PHONE, browser, click, enter, visit  # noqa: F401 (fixtures)


def test_what_is_typed_is_what_the_board_gets(serve, visit):  # noqa: F811
    served = serve()
    board, page = served.client, visit(served.url)
    message, box = page.locator("#message"), page.get_by_label("Set point", exact=True)
    box.click()
    box.clear()
    box.press_sequentially("20,5")
    expect(page.get_by_text("Not set yet").first).to_be_visible()
    box.press("Enter")
    expect(page.locator(".sp")).to_have_text("20.5")
    for unclear in "1,200", "2 5", "0x20", "20,5,1", "":
        click(page, "Dismiss")
        enter(page, "Set point", unclear)
        expect(message).to_contain_text("Set point must be a number")

    box.fill("77")
    click(page, "Auto")
    expect(message).to_contain_text("Set point must be at most 75")
    assert board.get(["mode", "setpoint"]) == {"mode": "manual", "setpoint": 20.5}
    box.fill("nonsense")
    click(page, "Off")
    expect(page.locator(".mode")).to_have_text("Off")
    box.fill("41")
    click(page, "Auto")
    expect(page.locator(".mode")).to_have_text("Auto")
    assert board.get("setpoint") == 41
    page.get_by_label("Manual output").fill("12")
    click(page, "Manual")
    expect(page.locator(".note-line")).to_contain_text(
        "Heat is on in Manual. It keeps heater at 12"
    )
    expect(page).to_have_title(re.compile("^Heat on"))

    gain = board.get("tc.ModelGain")
    page.locator("[name='tc.ModelGain']").fill("-0.5")
    click(page, "Save")
    expect(page.locator("#settings .warning")).to_contain_text("the other sign")
    assert (board.get("tc.ModelGain"), board.saved()) == (gain, None)
    click(page, "Apply anyway")
    expect(message).to_contain_text("Saved")
    assert board.saved()["values"]["tc.ModelGain"] == -0.5


def test_a_cooling_loop_on_a_narrow_phone(serve, visit):  # noqa: F811
    page = visit(serve(rig="peltier").url, **PHONE)
    click(page, "Auto")
    expect(page.get_by_label("Manual output")).to_have_value(re.compile(r"^-[1-9]"))
    expect(page.locator(".scale")).to_have_text("trips at -5trips at 70")
    expect(page.locator("[name='tc.CVLLimit']")).to_have_value("-100")
    click(page, "Stop")
    for width in 390, 320:
        page.set_viewport_size({"width": width, "height": 640})
        page.locator("#diagram").scroll_into_view_if_needed()
        badge = page.locator("#worst")
        expect(badge).to_have_text("■ Stopped")
        expect(badge).to_be_visible()
        box, stop = badge.bounding_box(), page.locator("#stop").bounding_box()
        assert 0 < box["x"] < box["x"] + box["width"] < stop["x"] <= width - stop["width"]
        assert badge.evaluate("badge => badge.scrollWidth <= badge.clientWidth")
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_cascade_says_what_drives_what_and_goes_off_as_a_whole(serve, visit):  # noqa: F811
    served = serve(rig="cascade")
    page = visit(served.url)
    outer, inner = page.locator("[data-loop=outer]"), page.locator("[data-loop=inner]")
    expect(outer).to_contain_text("Gives inner its set point for jacket")
    expect(outer.locator(".reading", has_text="Output")).to_have_text("Output20.0°C")
    expect(outer).to_contain_text("inner is in Manual, so it does not follow this output")
    expect(inner).to_contain_text("Drives heater. Its set point comes from outer.")
    expect(inner).to_contain_text("Press Auto on outer")
    expect(page.locator("#drawing")).to_contain_text("INIT = not auto")
    outer.get_by_label("Set point").fill("44")
    click(page, "All Auto")
    expect(page.locator(".mode")).to_have_text(["Auto", "Auto"])
    assert served.client.get("outer.SP") == 44
    click(page, "All Off")
    expect(page.locator(".mode")).to_have_text(["Off", "Off"])
    assert served.client.get("heater") == 0
    expect(page.locator("#journal time").first).to_have_text(re.compile(r"^\d\d:\d\d:\d\d$"))


def test_a_fridge_with_a_door_and_a_lamp(serve, visit):  # noqa: F811
    door = {"type": "switch", "holds_off": "heater", "debounce": 1.0}
    changes = {"inputs.door": door, "outputs.lamp": {"type": "pwm", "pin": 3}}
    served = serve(changes | {"outputs.compressor.min_off": 700}, "fridge", speed=5)
    page = visit(served.url)
    compressor = page.locator(".reading", has_text="compressor")
    click(page, "Auto")
    expect(compressor).to_contain_text("not running")
    expect(page.locator(".note-line")).to_contain_text("compressor rests between runs")
    served.board.speed = 1e9  # more than any computer reaches
    served.board.keep_time()
    expect(compressor).to_contain_text(re.compile("compressorrunning"))
    expect(page.locator("#status")).to_contain_text(
        re.compile(r"at \d{1,6}. speed, of 1000000000.")
    )
    expect(page.locator("#signals")).to_contain_text("doorclosed")
    click(page, "Open")
    expect(page.locator("#signals")).to_contain_text("dooropen")
    expect(page.get_by_role("button", name="compressor dead")).to_be_visible()
    enter(page, "lamp", 30)
    expect(page.locator("#whole-rig")).to_contain_text("not regulated: lamp at 30.0 %")
    click(page, "All Off")
    expect(page.locator(".mode")).to_have_text("Off")
