"""Which firmware modules a rig needs, found by reading their imports."""

import ast
import functools
import importlib.util
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from loopblocks import BLOCK_MODULES, TEST_MODULES
from loopblocks.blocks.logix.imc_pins import TEST_CHOICE
from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.resources import PACKAGE
from loopblocks_tools.rig.io_types import ANALOG_TYPES
from loopblocks_tools.rig.short_names import parsed
from loopblocks_tools.rig.watch import watches
from loopblocks_tools.rig.wires import has_logic

BLOCKS = "loopblocks.blocks."
_SEQUENCE, *_TESTS = (BLOCKS + module for module in TEST_MODULES["IMC"])
_TUNING, _IMC_LOOP = "loopblocks.runtime.tuning", "loopblocks.runtime.loop_imc"
_WITHOUT_A_MODEL = [f"loopblocks.runtime.protection.{name}" for name in ("learnt", "unstirred")]


def block_module(block_type: str) -> str:
    return BLOCKS + BLOCK_MODULES[block_type]


def root_modules(config: Mapping[str, Any]) -> list[str]:
    """The modules that a rig loads by name. They import the rest."""
    roots = [
        "loopblocks.runtime.app",
        f"loopblocks.hal.{config['port']}",
        *(f"loopblocks.io.{spec['type']}" for spec in (*config["inputs"], *config["outputs"])),
        *(f"loopblocks.runtime.rules.{spec['type']}" for spec in config["rules"]),
        *(block_module(block["type"]) for block in config["blocks"]),
    ]
    if any(spec["type"] not in ANALOG_TYPES for spec in config["inputs"]):
        roots.append("loopblocks.hal.buses")
    sources = [source for block in config["blocks"] for _, source in block["wires"]]
    if any(map(has_logic, [*sources, *(spec["source"] for spec in config["outputs"])])):
        roots.append("loopblocks.runtime.logic")
    if any("player" in block for block in config["blocks"]):
        roots.append("loopblocks.runtime.recipe_player")
    if any(block["type"] == "IMC" for block in config["blocks"]):
        roots += [_IMC_LOOP, _TUNING]
    if "resume" in config:
        roots.append("loopblocks.runtime.recipe_journal")
    return roots


def needed_sources(roots: Iterable[str]) -> list[Path]:
    """The files of the modules named, of their packages, and of all of ours that they import."""
    return sorted(needed_modules(roots).values())


def needed_modules(roots: Iterable[str], without: Iterable[str] = ()) -> dict[str, Path]:
    """The same by name, each after those that it imports. Imports of `without` are passed over."""
    found: dict[str, Path] = {}
    seen = set(without)

    def visit(name: str) -> None:
        if name not in seen and (source := _source(name)):
            seen.add(name)
            parent = name.rpartition(".")[0]
            package = name if source.name == "__init__.py" else parent
            for imported in (parent, *_imports_of(source, package)):
                visit(imported)
            found[name] = source

    for name in roots:
        if _source(name) is None:
            raise LoopblocksError(f"the firmware has no module {name}: reinstall loopblocks")
        visit(name)
    return found


def modules_at_start(config: Mapping[str, Any]) -> dict[str, Path]:
    """Those that a board has loaded by its first scan."""
    unused = [] if _tests_by_itself(config) else [_SEQUENCE, *_TESTS, _TUNING]
    if all(watch["origin"] != "guess" for spec in config["protection"] for watch in watches(spec)):
        unused += _WITHOUT_A_MODEL
    return needed_modules(root_modules(config), without=unused)


def late_modules(config: Mapping[str, Any]) -> dict[str, dict[str, Path]]:
    """For each of IMC's tests, those that a board loads when the operator starts it, in order."""
    at_start = modules_at_start(config)
    if _SEQUENCE in at_start or block_module("IMC") not in at_start:
        return {}
    return {
        test: needed_modules([_SEQUENCE, test, _TUNING], without={*at_start, *_TESTS} - {test})
        for test in _TESTS
    }


def _tests_by_itself(config: Mapping[str, Any]) -> bool:
    """Whether the rig starts or chooses an autotune. It has no time to load one then."""
    return any(
        block["settings"].get(f"{block['name']}.AtuneStart")
        or any(tag.split(".")[1] in ("AtuneStart", *TEST_CHOICE) for tag, _ in block["wires"])
        for block in config["blocks"]
    )


@functools.cache
def _imports_of(source: Path, package: str) -> list[str]:
    return list(_imports(parsed(source), package))


@functools.cache
def _source(name: str) -> Path | None:
    top, *parts = name.split(".")
    if top != "loopblocks":
        return None
    base = PACKAGE.joinpath(*parts)
    # The exact spelling counts: where file names ignore case, the class PI is not the file pi.py.
    for path in base / "__init__.py", base.with_suffix(".py"):
        if path.is_file() and path.name in {entry.name for entry in path.parent.iterdir()}:
            return path
    return None


def _imports(node: ast.AST, package: str) -> Iterator[str]:
    """Every name that may be a module imported at run time, inside functions too."""
    children: Iterable[ast.AST] = ast.iter_child_nodes(node)
    match node:
        case ast.If(test=ast.Name(id="TYPE_CHECKING")):
            children = node.orelse
        case ast.Import():
            yield from (alias.name for alias in node.names)
        case ast.ImportFrom():
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield module
            for alias in node.names:
                is_block = module == "loopblocks" and alias.name in BLOCK_MODULES
                yield block_module(alias.name) if is_block else f"{module}.{alias.name}"
    for child in children:
        yield from _imports(child, package)
