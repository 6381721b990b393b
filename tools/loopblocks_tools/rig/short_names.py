"""The short names of a module's private members and parameters on a board: `_0`, `_1` and so on.

MicroPython keeps every name that it has seen, for good. Numbered afresh in each module, some five
hundred private names become a few dozen.
"""

import ast
import builtins
import functools
import importlib.util
import re
from pathlib import Path

from loopblocks_tools.resources import PACKAGE

_PRIVATE = re.compile(r"_[A-Za-z]\w*")


@functools.cache
def parsed(source: Path) -> ast.Module:
    return ast.parse(source.read_bytes())


@functools.cache
def short_names(source: Path) -> dict[str, str]:
    """A name that a class shares with a base or a subclass in another module stays as it is."""
    if source not in _sources():
        return {}
    above = _ancestors(source)
    below = [other for other in _sources() if source in _ancestors(other)]
    shared = set().union(*map(_private_names, [*above, *below]))
    # An object has its base classes' attributes too, so the numbers go on from theirs.
    first = max((int(n[1:]) + 1 for base in above for n in short_names(base).values()), default=0)
    own = sorted(_defined(source) - shared) + sorted(_parameters(source))
    return {name: f"_{number}" for number, name in enumerate(own, first)}


@functools.cache
def _sources() -> list[Path]:
    return sorted(PACKAGE.rglob("*.py"))


@functools.cache
def _private_names(source: Path) -> set[str]:
    return set(filter(_PRIVATE.fullmatch, map(_name_of, ast.walk(parsed(source)))))


def _defined(source: Path) -> set[str]:
    """Those that it only reads are another's, such as `sys.implementation._machine`."""
    nodes = ast.walk(parsed(source))
    written = (node for node in nodes if not isinstance(getattr(node, "ctx", None), ast.Load))
    return _private_names(source).intersection(map(_name_of, written))


def _parameters(source: Path) -> set[str]:
    """Those that are passed by position, and whose name means nothing else in the module.

    The blocks keep theirs, since a user's program may pass them by name.
    """
    if not source.is_relative_to(PACKAGE / "runtime"):
        return set()
    nodes = list(ast.walk(parsed(source)))
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    local = {node for each in functions for node in ast.walk(each) if isinstance(node, ast.Name)}
    taken = {_name_of(node) for node in nodes if node not in local}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            taken |= set(re.findall(r"\w+", ast.unparse(node)))
    parameters = {node.arg for node in nodes if isinstance(node, ast.arg)}
    return parameters - taken - _keywords() - {"self", "_", *vars(builtins)}


@functools.cache
def _keywords() -> set[str | None]:
    nodes = (node for source in _sources() for node in ast.walk(parsed(source)))
    return {node.arg for node in nodes if isinstance(node, ast.keyword)}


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
def _ancestors(source: Path) -> set[Path]:
    """The modules that hold the bases of its classes, and theirs."""
    nodes = list(ast.walk(parsed(source)))
    bases = {ast.unparse(b) for node in nodes if isinstance(node, ast.ClassDef) for b in node.bases}
    package = ".".join(source.parent.relative_to(PACKAGE.parent).parts)
    found: set[Path] = set()
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and bases & {a.asname or a.name for a in node.names}:
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            path = PACKAGE.parent.joinpath(*module.split("."))
            for parent in {path / "__init__.py", path.with_suffix(".py")}.intersection(_sources()):
                found |= {parent, *_ancestors(parent)}
    return found
