"""Imports by name, so that a rig loads only the modules that it uses."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(module: str, name: str) -> "Any":
    """A class from a module of the runtime that only some rigs need."""
    return getattr(__import__("loopblocks.runtime." + module, None, None, (name,)), name)


def build(package: str, class_name: str, spec: "dict[str, Any]", context: object) -> "Any":
    """From the module that the entry's type names."""
    module = __import__("loopblocks.%s.%s" % (package, spec["type"]), None, None, (class_name,))
    return getattr(module, class_name)(spec, context)
