"""The board's refusals in the page's words: its labels and buttons, and no pin or command."""

import re
from collections.abc import Mapping
from typing import Any

from loopblocks_tools.link.client import FLASH_IT
from loopblocks_tools.serve.layout import Layout
from loopblocks_tools.serve.reasons import summary
from loopblocks_tools.serve.scale import Scale
from loopblocks_tools.serve.settings import LABELS

_OUTPUT_PINS = ("output", "CVOper", "XO", "YMAN", "InitialValue")
_NAMES = {
    **{pin: label.partition(", ")[0] for pin, label in LABELS.items()},
    **dict.fromkeys(_OUTPUT_PINS, "Manual output"),
    **dict.fromkeys(("setpoint", "SPOper", "SPProg", "SP"), "Set point"),
    "tune_to": "Target",
    "YMIN": "Lowest output",
    "YMAX": "Highest output",
    "PVEUMin": "the bottom of the reading's range",
    "PVEUMax": "the top of the reading's range",
}
_BOUND = re.compile(r"(\w+)\.(\w+) must be at (least|most) (\S+)(?: \(([\w.]+)\))?")
_REWRITES = {
    r"^.* while the rig is tripped \(stop:.*": "the rig is stopped. Press Reset first",
    r"^.* cannot be set while the rig is tripped .*": (
        "the rig has tripped. Remove the cause, and press Reset"
    ),
    r"^the target must be within .*, (\S+) to (\S+)$": (
        r"Target must be from \1 to \2 (Lowest and Highest set point)"
    ),
    r"^(\S+) runs only while its START, wired from (.*), is true": r"\1 runs only while \2 is on",
    r"is not under way: start it": "is not under way. Press Start",
    r"has no model for Auto: tune it first": "has no model for Auto. Press Tune, or type a Gain",
    r": record a step, and use .*": "",
    r"^autotune needs": "Tune needs",
    r"at most \d+ steps of the block, (\S+ s): .*": r"at most \1",
    r"at least one step of the block, ": "at least ",
    r"at most 0.7\*pi divided by the block's step, ": "at most ",
    r"; `loopblocks save --show`.*": "",
}


def too_old(layout: Layout) -> str:
    cut = "Stop cuts the power" if layout.can_stop else "only its supply can switch it off"
    return f"the board's firmware is too old for this: flash it again. Until then, {cut}"


def name_of(layout: Layout, tag: str) -> str:
    """A tag's label on the page, with its block's name if the rig has several."""
    block, _, pin = tag.partition(".")
    label = layout.settings.get(block, {}).get(tag, "").partition(", ")[0] or _NAMES.get(pin)
    if not (label and block in layout.types):
        return tag
    return f"{label} of {block}" if max(len(layout.settings), len(layout.loops)) > 1 else label


def in_page_words(text: str, layout: Layout, values: Mapping[str, Any]) -> str:
    """`values` has the layout's `polled` tags."""
    if FLASH_IT in text:
        return too_old(layout)
    if bound := _BOUND.fullmatch(text):
        return _bound(bound, layout, values)
    for pattern, words in _REWRITES.items():
        text = re.sub(pattern, words, summary(text), flags=re.DOTALL)
    return re.sub(r"\b[A-Za-z_]\w*(?:\.\w+)+", lambda tag: name_of(layout, tag[0]), text)


def _bound(found: re.Match[str], layout: Layout, values: Mapping[str, Any]) -> str:
    block, pin, side, number, other = found.groups()
    loop, limit = layout.loop(block), float(number)
    if loop and pin in _OUTPUT_PINS:
        scale = Scale(loop, values)
        limit = scale.to_card(limit)
        if scale.is_reversed:
            side = "most" if side == "least" else "least"
    label = layout.settings.get(block, {}).get(f"{block}.{other}", "").partition(", ")[0]
    why = label or _NAMES.get(other)
    name = name_of(layout, f"{block}.{pin}")
    return f"{name} must be at {side} {limit:g}" + (f" ({why})" if why else "")
