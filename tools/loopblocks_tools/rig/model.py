"""A rig as read from its file, before any board is chosen."""

import sys
from dataclasses import dataclass, field
from typing import Any

# A tag, {"not": tag}, {"terms": [[weight, tag], ...], "offset": number}, or {"program": [...]}.
Source = str | dict[str, Any]


@dataclass
class Block:
    name: str
    type: str
    every: int
    settings: dict[str, Any] = field(default_factory=dict)  # pin path -> value
    wires: dict[str, Source] = field(default_factory=dict)  # pin path -> source
    shared: dict[str, str] = field(default_factory=dict)  # structure -> the one that it shares
    recipe: dict[str, Any] = field(default_factory=dict)  # how a PCR_RSP is played

    def is_wired(self, pin: str) -> bool:
        return pin in self.wires or pin.split(".")[0] in self.shared


@dataclass(frozen=True)
class Event:
    """Set `tag` to `value` at `time` seconds."""

    time: float
    tag: str
    value: float | bool | str

    def __str__(self) -> str:
        """As it is written, without its time."""
        value = self.value
        if value is False and self.tag.split(".")[-1] == "mode":
            value = "off"
        return f"{self.tag}=" + (f"{value:.9g}" if isinstance(value, float) else str(value).lower())


@dataclass
class Scenario:
    duration: float
    seed: int
    events: list[Event]


@dataclass(frozen=True)
class Wiring:
    read: set[str]  # the blocks of which a wire reads an output pin
    driven: dict[str, list[str]]  # the outputs that each block reaches
    # Where the way back from a tag has led, so that a chain of wires is walked only once.
    settable: dict[str, str | None] = field(default_factory=dict)
    origins: dict[str, set[str]] = field(default_factory=dict)


@dataclass
class Rig:
    name: str
    origin: str  # what error messages call the file
    fingerprint: str  # ties saved settings to the rig that they were saved for
    description: str
    period: float
    start_auto: bool
    lease: float | None
    watchdog: bool
    inputs: dict[str, dict[str, Any]]
    outputs: dict[str, dict[str, Any]]
    values: dict[str, float | bool]
    blocks: dict[str, Block]
    protection: dict[str, dict[str, Any]]  # for every input
    record: list[str]
    plant: dict[str, dict[str, Any]]
    scenario: Scenario
    warnings: list[str] = field(default_factory=list)
    tags: dict[str, type] = field(default_factory=dict)  # those that a wire may read
    wiring: Wiring | None = field(default=None, compare=False)  # kept by loops.py

    def show_warnings(self) -> None:
        for warning in self.warnings:
            print(f"warning: {self.origin}: {warning}", file=sys.stderr)
