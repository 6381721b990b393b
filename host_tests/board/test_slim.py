"""A board runs the source as it was written, and its tracebacks name the right lines."""

import ast
import importlib
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from loopblocks import BLOCK_MODULES
from loopblocks_tools.emulator import EmulatedPico
from loopblocks_tools.flash.bundle import library_files
from loopblocks_tools.flash.slim import renamed, slim
from loopblocks_tools.resources import PACKAGE
from loopblocks_tools.rig import load_rig, shipped_rigs
from loopblocks_tools.rig.modules import block_module
from loopblocks_tools.rig.short_names import short_imports, short_members, short_names
from support.emulator import for_pico

SOURCE = b"""_LOW = 1
TYPE_CHECKING = False
if TYPE_CHECKING:
    from nowhere import Nothing
_HIGH: "Nothing" = _LOW + 1
"""
# A first-order plant under each input, a tuning if there is an IMC, and then Auto.
RUN = """
import json, sys
from loopblocks.runtime.diagram import Diagram
diagram = Diagram(json.loads(sys.argv[1]))
level = 21.0
for scan in range(600):
    for signal in diagram.inputs:
        signal.value = level if signal.name != "door" else False
    if scan == 2 and "tune_to" in diagram.tags.named:
        diagram.tags.set({"tune_to": 29})
    if scan == 400:
        diagram.tags.set({"mode": "auto"})
    diagram.scan(True, False)
    level += (21 + 0.6 * diagram.outputs[0].value - level) / 150
    print([output.value for output in diagram.outputs])
"""


@pytest.fixture(scope="module")
def shortened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")
    for source in PACKAGE.rglob("*.py"):
        path = folder / source.relative_to(PACKAGE.parent)
        path.parent.mkdir(parents=True, exist_ok=True)
        text = renamed(source.read_bytes(), short_names(source), short_imports(source))
        path.write_bytes(slim(text))
    return folder


def test_no_short_name_is_undefined_or_defined_twice(shortened):
    check = ["ruff", "check", "--isolated", "--select=F821,F811,F823", str(shortened)]
    found = subprocess.run(
        [sys.executable, "-m", *check, "--output-format=concise"], capture_output=True, text=True
    )
    assert "Found" in found.stdout  # annotations name what only type checking imports
    assert not re.findall(r".*`_\d+`.*", found.stdout)


def test_only_the_lines_for_type_checking_are_blanked():
    assert slim(SOURCE) == b'_LOW = 1\n\n\n\n_HIGH: "Nothing" = _LOW + 1\n'


def test_the_firmware_needs_nothing_that_is_taken_out():
    for source in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(slim(source.read_bytes()))):
            assert not (isinstance(node, ast.Name) and node.id == "TYPE_CHECKING"), source


def test_only_whole_names_are_shortened_and_no_text_is():
    source = 'from a import (b,\n LOW)\nx = "°LOW" + LOW + LOWER  # LOW\n'
    short = renamed(source.encode(), {"LOW": "_0"}, {"LOW": "_7"}).decode()
    assert short == 'from a import (b,\n _7 as _0)\nx = "°LOW" + _0 + LOWER  # LOW\n'


@pytest.mark.parametrize("rig", shipped_rigs())
def test_the_shortened_firmware_gives_the_same_run(rig, shortened):
    """Under CPython, which can reach far more of it in the time than the emulator can."""
    runs = []
    for firmware in PACKAGE.parent, shortened:
        config = json.dumps(for_pico(load_rig(rig)))
        run = subprocess.run(
            [sys.executable, "-S", "-c", RUN, config], cwd=firmware, capture_output=True, text=True
        )
        assert not run.stderr
        runs.append(run.stdout)
    assert runs[0] == runs[1] != ""


def test_no_module_reaches_into_the_private_names_of_an_object_from_another():
    """Each module has short names of its own, so on a board that would find the wrong one."""
    reaching = {
        ast.unparse(node)
        for source in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(source.read_bytes()))
        if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)
        if ast.unparse(node.value) not in ("self", "super()", "type(self)")
    }
    assert reaching == {"sys.implementation._machine", "default._assign", "PCR_SF1._solve"}


def test_no_two_attributes_of_an_object_get_one_short_name():
    modules = [
        "loopblocks.runtime.loop_imc",
        "loopblocks.io.relay",
        *map(block_module, BLOCK_MODULES),
    ]
    for module in map(importlib.import_module, modules):
        for kind in (each for each in vars(module).values() if isinstance(each, type)):
            sources = {
                inspect.getfile(base) for base in kind.__mro__ if "loopblocks" in base.__module__
            }
            shorts = [short for source in sources for short in short_members(Path(source)).values()]
            assert len(shorts) == len(set(shorts)), kind


@pytest.mark.emulator
def test_a_traceback_from_a_board_has_line_numbers(pico_image):
    board = EmulatedPico(pico_image, library_files(["loopblocks.blocks.base"]))
    board.run_for(0.5)
    printed = board.execute(
        "import sys\nfrom loopblocks.blocks.base import Pins\n"
        "try:\n Pins(Wrong=1)\nexcept TypeError as error:\n sys.print_exception(error)"
    )
    line = re.findall(r'"loopblocks.blocks.base", line (\d+)', printed)[-1]
    source = (PACKAGE / "blocks" / "base.py").read_text().splitlines()
    assert "has no input named" in source[int(line) - 1]
