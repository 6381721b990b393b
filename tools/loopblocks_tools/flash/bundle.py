"""The files that a board needs to run a rig."""

import functools
import hashlib
import json
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import mpy_cross

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.flash.slim import renamed, slim
from loopblocks_tools.resources import PACKAGE, STARTUP
from loopblocks_tools.rig.budget import memory_for_tests
from loopblocks_tools.rig.modules import BLOCKS, late_modules, needed_sources, root_modules
from loopblocks_tools.rig.short_names import short_imports, short_members, short_names

LIBRARY = "/lib/loopblocks"
RIG_FILE = "/rig.json"
# main.py is written first, so that from the first change on the board can say why it is stopped.
STARTUP_FILES = ("/main.py", "/boot.py")


def build_files(config: Mapping[str, Any]) -> dict[str, bytes]:
    """Everything that `flash` leaves on the board, by path, in the order of writing."""
    files = {path: _stamped((STARTUP / path[1:]).read_bytes()) for path in STARTUP_FILES}
    if late := late_tests(config):
        config = {**config, "late": late}
    return files | library_files(root_modules(config)) | {RIG_FILE: encode_json(config)}


def late_tests(config: Mapping[str, Any]) -> dict[str, tuple[str, int]]:
    """What runtime/heap.py needs to load a test: its modules in one string, and the memory."""
    memory = memory_for_tests(config)
    return {
        test.removeprefix(BLOCKS): (" ".join(modules).replace("loopblocks.", ""), memory[test])
        for test, modules in late_modules(config).items()
    }


def library_files(modules: Iterable[str]) -> dict[str, bytes]:
    """The modules named and all that they import, compiled, by their path on the board."""
    files = {}
    for source in needed_sources(modules):
        path = source.relative_to(PACKAGE).with_suffix(".mpy")
        files[f"{LIBRARY}/{path.as_posix()}"] = compile_module(source)
    return files


def encode_json(value: Mapping[str, Any]) -> bytes:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False).encode()


def compile_module(source: Path) -> bytes:
    """A traceback names the module, whose name the board holds anyway, and not its file."""
    parts = source.relative_to(PACKAGE.parent).with_suffix("").parts
    return _compile(".".join(parts).removesuffix(".__init__"), _shortened(source))


@functools.cache
def _shortened(source: Path) -> bytes:
    return renamed(source.read_bytes(), short_names(source), short_imports(source))


@functools.cache
def _compile(name: str, source: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        slimmed, target = Path(folder, "module.py"), Path(folder, "module.mpy")
        slimmed.write_bytes(slim(source))
        options = ["-s", name, "-o", str(target)]
        process = mpy_cross.run(*options, str(slimmed), stderr=subprocess.PIPE)
        errors = process.communicate()[1]
        if process.returncode:
            raise LoopblocksError(f"mpy-cross cannot compile {name}: {errors.decode().strip()}")
        return target.read_bytes()


def as_flashed(code: str, module: str) -> str:
    """A probe that reaches into a module such as `io/relay.py`, with that one's short names."""
    return renamed(code.encode(), short_members(PACKAGE / module), {}).decode()


def _stamped(script: bytes) -> bytes:
    digest = hashlib.sha256(script).hexdigest()[:12]
    return f"# Written by loopblocks flash ({digest})\n".encode() + script


def is_users_script(content: bytes) -> bool:
    """Whether a boot.py or main.py holds anything that we did not write, edits to ours included."""
    return bool(content.strip()) and content != _stamped(content.partition(b"\n")[2])
