"""A board runs the source as it was written, and its tracebacks name the right lines."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pytest

from loopblocks import BLOCK_MODULES
from loopblocks_tools.emulator import EmulatedPico
from loopblocks_tools.flash.bundle import library_files
from loopblocks_tools.flash.slim import renamed, slim
from loopblocks_tools.resources import PACKAGE
from loopblocks_tools.rig.modules import block_module
from loopblocks_tools.rig.short_names import short_names

SOURCE = b"""_LOW = 1
TYPE_CHECKING = False
if TYPE_CHECKING:
    from nowhere import Nothing
_HIGH: "Nothing" = _LOW + 1
"""


def test_only_the_lines_for_type_checking_are_blanked():
    assert slim(SOURCE) == b'_LOW = 1\n\n\n\n_HIGH: "Nothing" = _LOW + 1\n'


def test_the_firmware_needs_nothing_that_is_taken_out():
    for source in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(slim(source.read_bytes()))):
            assert not (isinstance(node, ast.Name) and node.id == "TYPE_CHECKING"), source


def test_only_whole_names_are_shortened_and_no_text_is():
    source = 'x = "°_low" + self._low + _lower  # _low\n_low()\n'.encode()
    assert (
        renamed(source, {"_low": "_0"}).decode() == 'x = "°_low" + self._0 + _lower  # _low\n_0()\n'
    )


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
            shorts = [short for source in sources for short in short_names(Path(source)).values()]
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
