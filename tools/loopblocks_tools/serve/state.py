"""The rig and its present, as the page is told them."""

import math
from typing import Any

from loopblocks_tools.link.loops import Loop
from loopblocks_tools.link.stream import Sample
from loopblocks_tools.serve.forecast import direction
from loopblocks_tools.serve.hub import Hub
from loopblocks_tools.serve.layout import Layout
from loopblocks_tools.serve.notes import Note, role_of
from loopblocks_tools.serve.reasons import explained
from loopblocks_tools.serve.tuning import tuning_of
from loopblocks_tools.serve.tuning_values import TuningValues
from loopblocks_tools.serve.wording import in_page_words


def rig_of(hub: Hub) -> dict[str, Any]:
    layout = hub.layout
    return {
        "connected_at": hub.connected_at,
        "port": hub.port,
        "name": layout.name,
        "period": layout.period,
        "can_stop": layout.can_stop,
        "mode_tag": layout.mode_tag,
        "inputs": layout.units,
        "switches": layout.switches,
        "outputs": [
            {"name": name, "safe": layout.safe.get(name), "by_hand": name in layout.by_hand}
            for name in layout.outputs
        ],
        "running": layout.running,
        "values": layout.values,
        "blocks": layout.types,
        "wires": layout.wires,
        "formulas": layout.formulas,
        "recipes": layout.recipes,
        "settings": layout.settings,
        "loops": [_card(layout, loop) for loop in layout.loops],
    }


def _card(layout: Layout, loop: Loop) -> dict[str, Any]:
    described = ("name", "type", "unit", "pv", "trips_at", "sp", "set_point", "cv", "drives")
    described_output = ("output", "output_unit", "output_range")
    is_wired = bool(loop.block or loop.output in layout.locked)
    # On older firmware the controls stay, and each says what is needed.
    can_drive = loop.manual not in (None, *layout.locked) or (is_wired and not layout.mode_tag)
    return {part: getattr(loop, part) for part in (*described, *described_output)} | {
        "role": role_of(layout, loop),
        "modes": ["off", *["auto"] * is_wired, *["manual"] * bool(loop.block)],
        "can_drive": can_drive,
        "can_tune": loop.name in layout.tunable,
    }


def state_of(hub: Hub) -> dict[str, Any]:
    layout, fresh_for, latest, polled = hub.layout, hub.fresh_for(), hub.latest, hub.settings
    state = {
        "connected_at": hub.connected_at,
        "fresh_for": round(fresh_for, 3),
        "lost": hub.lost,
        "journal": hub.journal.entries(),
        "thinned_until": hub.history.thinned_until,
    }
    if latest is None or not all(tag in latest for tag in layout.streamed):
        return state | {"fresh_for": 0}

    def explain(reason: str) -> str:
        return explained(reason, lambda tag: tag in layout.units and direction(tag, hub.recent))

    notes = {loop.name: Note(layout, loop, latest, polled, hub.recent) for loop in layout.loops}
    tunings = {b: tuning_of(b, polled, layout.settings.get(b, {})) for b in layout.tunable}
    present = {
        "values": polled | {tag: latest[tag] for tag in layout.streamed},
        "settings": TuningValues(layout, polled).shown,
        "modes": {loop.name: loop.mode(latest) for loop in layout.loops},
        "notes": {name: {"text": note.text, "power": note.power} for name, note in notes.items()},
        "trip": latest["trip"] and explain(latest["trip"]),
        "alarms": [explain(alarm) for alarm in alarms_in(layout, latest)],
        "notice": in_page_words(polled["link.notice"], layout, polled),
        "tuning": tunings,
    }
    return state | {"time": latest["time"]} | {key: _for_json(v) for key, v in present.items()}


def alarms_in(layout: Layout, sample: Sample) -> list[str]:
    """The protection's, and what the controllers report, unless a bad reading is why they do."""
    alarms = [sample["alarm"]] if sample["alarm"] else []
    for loop in layout.loops:
        is_blind = loop.pv in layout.units and math.isnan(sample[loop.pv])
        if not is_blind and (fault := loop.fault(sample)):
            alarms.append(f"block-fault: {fault}")
    return alarms


def _for_json(value: object) -> object:
    if isinstance(value, dict):
        return {key: _for_json(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(member) for member in value]
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value
