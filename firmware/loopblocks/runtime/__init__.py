"""The scan and what surrounds it. It is handed its hardware, and imports none."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(module: str, name: str) -> "Any":
    """A class from a module of the runtime that only some rigs need."""
    return getattr(__import__("loopblocks.runtime." + module, None, None, (name,)), name)
