"""The checks of every scan, the latch and the alarm."""

import math

import pytest

from loopblocks.runtime.tags import TagError
from support.rig_text import ONE_LAG, steps

NTC = {"type": "ntc", "pin": "sensor", "r25": 10_000, "beta": 3950, "series": 10_000}
SENSORS = {
    "adc": {},
    "ntc": {"inputs.temp": NTC},
    "ntc to the supply": {"inputs.temp": {**NTC, "side": "supply"}},
    "max31855": {"inputs.temp": {"type": "max31855"}},
    "ds18b20": {"inputs.temp": {"type": "ds18b20"}},
}


def read_as(sim, value, scans=1):
    """Scans in which the sensor gives `value`."""
    sensor = sim.scan._sensors[0]
    sensor.read = lambda: value
    steps(sim, scans)
    del sensor.read


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("fault", ["sensor-open", "sensor-short"])
def test_a_rail_is_a_sensor_fault_and_not_a_temperature(start, sensor, fault):
    result = start("auto=true@0", f"{fault}@30", changes=SENSORS[sensor]).run(40)
    heater, temp = result.columns["heater"], result.columns["temp"]
    assert heater[29] == 100
    assert set(heater[31:]) == {0}
    assert all(math.isnan(value) for value in temp[31:])
    assert result.trip.startswith("sensor-fault: temp ")
    assert result.trip_time <= 33


@pytest.mark.parametrize(
    ("changes", "value", "possible"),
    [
        ({}, -46.0, False),  # a TMP36's pin at 0.04 V
        ({}, -26.0, False),
        ({}, -24.0, True),
        ({"protection.temp.ambient": -10}, -30.0, True),
        ({"protection.temp.minimum": -35}, -30.0, True),
        ({"inputs.temp": {"type": "max31855"}}, -100.0, False),
        ({"inputs.temp": NTC, "protection.temp.heated_by": []}, -50.0, True),
        ({"inputs.temp": NTC, "protection.temp.heated_by": []}, -70.0, False),
    ],
)
def test_a_temperature_that_cannot_be_is_a_sensor_fault(start, changes, value, possible):
    """No heated room is 45 C under the lowest that the rig names, and no thermistor reads -70."""
    sim = start("tc.CVOper=50@0", changes=changes)
    steps(sim, 5)
    read_as(sim, value, 3)
    trip, heater = sim.scan.tags.get("trip"), sim.scan.tags.get("heater")
    expected = ("", 50) if possible else (f"sensor-fault: temp reads {value:g} C", 0)
    assert (trip.partition(",")[0], heater) == expected


@pytest.mark.parametrize("period", [0.01, 0.1, 0.5, 1.0, 2.0])
@pytest.mark.parametrize("chip", ["ds18b20", "max31855", "max6675"])
def test_a_chip_may_take_its_time_over_the_first_reading(start, chip, period):
    changes = {"inputs.temp": {"type": chip}, "period": period, "blocks.tc.ModelDT": 1}
    sim = start("auto=true@0", changes=changes)
    result = sim.run(8)
    assert (result.trip, sim.scan.tags.get("alarm")) == ("", "")
    assert result.columns["heater"][-1] == 100


@pytest.mark.parametrize("period", [0.01, 1.0, 2.0])
def test_a_sensor_that_never_reads_trips_and_the_heater_never_comes_on(start, period):
    changes = {"period": period, "blocks.tc.ModelDT": 1}
    result = start("auto=true@0", "sensor-open@0", changes=changes).run(8)
    assert result.trip_time == pytest.approx(max(3, 3 * period))
    assert set(result.columns["heater"]) == {0}


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 500.0])
def test_one_bad_reading_costs_one_scan_of_heat(start, bad):
    sim = start("auto=true@0")
    steps(sim, 10)
    read_as(sim, bad)
    assert sim.scan.tags.get("heater") == 0
    assert sim.scan.tags.get("alarm").startswith(("sensor-fault", "over-temperature"))
    steps(sim, 1)
    assert [sim.scan.tags.get(tag) for tag in ("heater", "trip", "alarm")] == [100, "", ""]


@pytest.mark.parametrize(("apart", "trips"), [(3, True), (10, True), (40, False)])
def test_a_sensor_that_keeps_glitching_trips(start, apart, trips):
    sim = start("auto=true@0")
    for _ in range(30):
        steps(sim, apart - 1)
        read_as(sim, math.nan)
    steps(sim, 1)
    supervisor = sim.scan.supervisor
    assert supervisor.trip.startswith("sensor-glitching: temp") == trips
    if trips:
        with pytest.raises(ValueError, match="sensor-glitching"):
            supervisor.reset()
        steps(sim, 61)
        supervisor.reset()
    assert not supervisor.trip


def test_over_temperature_latches_in_manual_and_resets_only_when_cool(start):
    """With no-response skipped nothing looks ahead, so this is the limit's own doing."""
    table = {"maximum": 60, "skip": ["no-response"]}
    sim = start("tc.CVOper=100@1", changes={"protection.temp": table})
    supervisor, tags = sim.scan.supervisor, sim.scan.tags
    while not supervisor.trip:
        sim.step()
        assert tags.get("heater") == 0 or tags.get("temp") <= 60
    # 39 of 62 C takes 160*ln(62/23) s, after the dead time and the sensor's lag.
    assert sim.time == pytest.approx(1 + 5 + 18 + 160 * math.log(62 / 23), abs=5)
    assert supervisor.trip.startswith("over-temperature: temp has reached 60")
    assert supervisor.alarm == ""
    with pytest.raises(ValueError, match="its maximum is 60 C"):
        supervisor.reset()
    tags.set({"auto": True})
    steps(sim, 200)
    assert supervisor.trip
    assert tags.get("heater") == 0
    supervisor.reset()
    steps(sim, 5)
    assert [tags.get(tag) for tag in ("trip", "auto", "heater")] == ["", False, 0]


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({}, marks=pytest.mark.xfail(strict=True, reason="it trips 32 s late")),
        ONE_LAG | {"blocks.tc.ModelTC": 168, "blocks.tc.ModelDT": 20},
    ],
    ids=["the shipped model", "one lag"],
)
def test_an_output_by_hand_that_heads_past_the_maximum_trips_short_of_it(start, changes):
    result = start("tc.CVOper=100@1", changes=changes | {"protection.temp.maximum": 60}).run(400)
    assert result.trip.startswith("over-temperature: temp has reached 5")
    assert result.trip_time == pytest.approx(1 + 5 + 18 + 160 * math.log(62 / 23), abs=15)
    assert 58 < result.spans["temp"][1] <= 60


def test_a_trip_puts_a_fan_full_on(start):
    result = start("auto=true@0", "sensor-short@20", rig="heater-fan").run(60)
    assert (result.columns["fan"][19], result.columns["fan"][-1]) == (0, 100)


def test_a_level_has_limits_on_both_sides(start):
    low = start("plant.level.load=-1@0", rig="level", changes={"protection.level.minimum": 20})
    assert low.run(30).trip.startswith("under-minimum: level has reached 19")
    assert start("lc.YMAN=100@0", rig="level").run(100).trip.startswith("over-maximum: level")


def test_the_first_reason_stands_and_a_second_shows_as_an_alarm(start):
    sim = start("sensor-open@5")
    sim.scan.supervisor.latch("watchdog: the scan stopped")
    steps(sim, 20)
    assert sim.scan.tags.get("trip") == "watchdog: the scan stopped"
    assert sim.scan.tags.get("alarm").startswith("sensor-fault: temp")
    with pytest.raises(ValueError, match="sensor-fault: temp"):
        sim.scan.supervisor.reset()


def test_a_set_point_above_the_maximum_raises_an_alarm(start):
    sim = start("tc.SPOper=70@2", changes={"protection.temp.maximum": 60})
    steps(sim, 5)
    assert sim.scan.tags.get("alarm") == "set-point: temp is asked for 70 C, and trips above 60 C"


@pytest.mark.parametrize("tag", ["trip", "alarm", "protection.temp.maximum", "temp.maximum"])
def test_an_operator_cannot_set_protection(start, tag):
    with pytest.raises(TagError):
        start().scan.tags.set({tag: 1000})


def test_reasons_are_short_ascii(start):
    name = "a_name_of_the_most_chars"
    changes = {
        "inputs": {name: NTC},
        "blocks.tc.PV": name,
        "protection": {name: {"maximum": 80}},
        "plant": {name: {"gain": {"heater": 0.62}, "time_constant": 160}},
    }
    for fault in "sensor-open@9", "sensor-frozen@90", "heater-dead@0", "heater-stuck-on@0":
        trip = start("auto=true@0", fault, changes=changes).run(600).trip
        assert name in trip
        assert trip.isascii()
        assert len(trip) < 120
