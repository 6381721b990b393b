"""`TAG=VALUE` and `TAG=VALUE@SECONDS`, as scenarios and the command line write them."""

import math

from loopblocks_tools.rig.durations import parse_duration
from loopblocks_tools.rig.model import Event

_WORDS = {"true": True, "on": True, "false": False, "off": False}


def takes_words(tag: str) -> bool:
    """Whether the tag may be one whose values are words. The board reads false as `off`."""
    return tag.split(".")[-1] in ("mode", "command")


def parse_assignment(written: str) -> tuple[str, float | bool | str]:
    """Raises ValueError with the cause."""
    tag, equals, value = (part.strip() for part in written.partition("="))
    if not (tag and equals):
        raise ValueError(f"'{written}' is not TAG=VALUE, as in setpoint=60")
    if value.lower() in _WORDS:
        return tag, _WORDS[value.lower()]
    if takes_words(tag) and value.isalpha():
        return tag, value.lower()
    return tag, _number(value, f"in '{written}', the value must be a finite number, true or false")


def split_time(written: str) -> tuple[str, float]:
    """What stands before `@SECONDS`, and the time: 0 when none is given."""
    what, at, when = written.partition("@")
    problem = f"in '{written}', the time after @ must be a number of seconds from 0, or as in 90min"
    time = parse_duration(when) if at else 0.0
    time = _number(when, problem) if time is None else time
    if time < 0:
        raise ValueError(problem)
    return what.strip(), time


def parse_event(written: str) -> Event:
    assignment, time = split_time(written)
    return Event(time, *parse_assignment(assignment))


def _number(written: str, problem: str) -> float:
    try:
        value = float(written)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(problem)
    return value
