"""The short names that the firmware's internal ones have on a board: `_0`, `_1` and so on.

MicroPython keeps every name that it has seen, for good, in tables that double in size. Numbered
afresh in each module, some seven hundred names become a few dozen. Classes, pins, public methods
and all that `loopblocks` itself exports keep theirs.
"""

import ast
import builtins
import functools
import importlib.util
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from loopblocks_tools.resources import PACKAGE, STARTUP

_PRIVATE = re.compile(r"_[A-Za-z]\w*")
# A user's program may pass `dt` to a block by name, and the slimming looks for the last.
_KEPT = {"self", "_", "dt", "TYPE_CHECKING", *vars(builtins)}


@functools.cache
def parsed(source: Path) -> ast.Module:
    return ast.parse(source.read_bytes())


@functools.cache
def short_names(source: Path) -> dict[str, str]:
    if source not in _sources():
        return {}
    members = short_members(source)
    others = (_own_private(source) - members.keys()) | _parameters(source) | _globals(source)
    free = (short for n in itertools.count() if (short := f"_{n}") not in members.values())
    return members | dict(zip(sorted(others), free, strict=False))


@functools.cache
def short_members(source: Path) -> dict[str, str]:
    """An object has its base classes' attributes too, so their numbers go on from those."""
    taken = [short for base in _ancestors(source) for short in short_members(base).values()]
    first = max((int(short[1:]) + 1 for short in taken), default=0)
    attributes = {node.attr for node in _nodes(source) if isinstance(node, ast.Attribute)}
    members = _own_private(source) - (_module_level(source) - attributes)
    return {name: f"_{number}" for number, name in enumerate(sorted(members), first)}


def short_imports(source: Path) -> dict[str, str]:
    """For each name that it imports, the short one that it has where it comes from."""
    return {
        name: short_names(home)[name]
        for name, home in _imported(source)
        if name in short_names(home)
    }


@functools.cache
def _sources() -> list[Path]:
    return sorted(PACKAGE.rglob("*.py"))


@functools.cache
def _nodes(source: Path) -> list[ast.AST]:
    return list(ast.walk(parsed(source)))


def _name_of(node: ast.AST) -> str:
    match node:
        case (
            ast.Name(id=name)
            | ast.Attribute(attr=name)
            | ast.FunctionDef(name=name)
            | ast.ClassDef(name=name)
        ):
            return name
    return ""


@functools.cache
def _private(source: Path) -> set[str]:
    return set(filter(_PRIVATE.fullmatch, map(_name_of, _nodes(source))))


@functools.cache
def _own_private(source: Path) -> set[str]:
    """Not those that a base class or a subclass in another module uses. Nor those that it only
    reads, such as `sys.implementation._machine`."""
    below = [other for other in _sources() if source in _ancestors(other)]
    shared = set().union(*map(_private, [*_ancestors(source), *below]))
    written = (n for n in _nodes(source) if not isinstance(getattr(n, "ctx", None), ast.Load))
    return _private(source).intersection(map(_name_of, written)) - shared


def _parameters(source: Path) -> set[str]:
    """Those that are passed by position, and whose name means nothing else in the module."""
    nodes = _nodes(source)
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    local = {node for each in functions for node in ast.walk(each) if isinstance(node, ast.Name)}
    taken = {_name_of(node) for node in nodes if node not in local}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            taken |= set(re.findall(r"\w+", ast.unparse(node)))
    return {node.arg for node in nodes if isinstance(node, ast.arg)} - taken - _keywords() - _KEPT


@functools.cache
def _keywords() -> set[str | None]:
    return {n.arg for source in _sources() for n in _nodes(source) if isinstance(n, ast.keyword)}


@functools.cache
def _module_level(source: Path) -> set[str]:
    """Its constants and functions."""
    names = set()
    for statement in parsed(source).body:
        if isinstance(statement, ast.FunctionDef):
            names.add(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            nodes = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            names |= {node.id for node in nodes if isinstance(node.ctx, ast.Store)}
    return names


@functools.cache
def _globals(source: Path) -> set[str]:
    """Its constants and functions that are reached only by a plain import, and those it imports."""
    own = set() if source.name == "__init__.py" else _module_level(source)
    own = {name for name in own - _reached_by_name() if name[0] != "_"}
    return own | {name for name, home in _imported(source) if name in _globals(home)}


@functools.cache
def _reached_by_name() -> set[object]:
    """What any of the firmware spells out as an attribute, a text, a module or a class's member."""
    scripts = [STARTUP / "boot.py", STARTUP / "main.py"]
    names: set[object] = {*_KEPT, *_keywords()}
    for source in [*_sources(), *scripts]:
        names.add(source.stem)
        for node in _nodes(source):
            match node:
                case ast.Attribute(attr=name) | ast.Constant(value=str(name)):
                    names.add(name)
                case ast.alias(name=name) if node.asname or source in scripts:
                    names.add(name)
                case ast.ClassDef(body=body):
                    names |= {_name_of(each) for line in body for each in _bound_by(line)}
    return names


def _bound_by(statement: ast.stmt) -> list[ast.AST]:
    if isinstance(statement, ast.Assign):
        return [node for target in statement.targets for node in ast.walk(target)]
    return [getattr(statement, "target", statement)]


def _imported(source: Path) -> Iterator[tuple[str, Path]]:
    """Each name that it takes from another of the firmware's modules when it runs."""
    package = ".".join(source.parent.relative_to(PACKAGE.parent).parts)
    for_types = {
        node
        for line in parsed(source).body
        if isinstance(line, ast.If) and _name_of(line.test) == "TYPE_CHECKING"
        for node in ast.walk(line)
    }
    for node in _nodes(source):
        if isinstance(node, ast.ImportFrom) and node not in for_types:
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            path = PACKAGE.parent.joinpath(*module.split("."))
            for home in {path / "__init__.py", path.with_suffix(".py")}.intersection(_sources()):
                yield from ((alias.asname or alias.name, home) for alias in node.names)


@functools.cache
def _ancestors(source: Path) -> set[Path]:
    """The modules that hold the bases of its classes, and theirs."""
    classes = (node for node in _nodes(source) if isinstance(node, ast.ClassDef))
    bases = {ast.unparse(base) for each in classes for base in each.bases}
    parents = {home for name, home in _imported(source) if name in bases}
    return parents.union(*map(_ancestors, parents))
