"""How much of a board's heap the firmware's code takes, judged from its syntax."""

import ast
import functools
from collections.abc import Iterable, Iterator
from pathlib import Path

from loopblocks_tools.rig.short_names import parsed, short_names

# Fitted to `make bench ARGS=rig_growth`.
_BYTES_PER_MODULE, _BYTES_PER_NODE, _BYTES_PER_TEXT = 400, 2.75, 24
_NAMES_PER_MODULE = 2  # its own, and its file's
_BUILT_IN_NAMES = 60  # of ours, which MicroPython has in flash already
_FIRST_TABLE, _BYTES_PER_TABLE_ENTRY = 20, 6


def code_bytes(sources: Iterable[Path]) -> int:
    modules = list(map(_measure, sources))
    names = set().union(*(names for _, names in modules))
    count = len(names) + _NAMES_PER_MODULE * len(modules) - _BUILT_IN_NAMES
    tables = _table_entries(count) * _BYTES_PER_TABLE_ENTRY
    return sum(size for size, _ in modules) + sum(len(name) + 1 for name in names) + tables


def _table_entries(names: int) -> int:
    """MicroPython keeps each name once, for good. Each new table of them is twice the last."""
    entries = _FIRST_TABLE
    while entries < names:
        entries = 2 * entries + _FIRST_TABLE
    return entries


@functools.cache
def _measure(source: Path) -> tuple[int, set[str]]:
    """A module's bytes without its names, and those."""
    size, names = float(_BYTES_PER_MODULE), set()
    for node in _compiled(parsed(source)):
        size += _BYTES_PER_NODE
        match node:
            case ast.Constant(value=str(text)) if len(text) > 10:
                size += _BYTES_PER_TEXT + len(text)
            case ast.Name(id=name) if name.isupper():
                names.add(name)
            case (
                ast.Constant(value=str(name))
                | ast.Attribute(attr=name)
                | ast.arg(arg=name)
                | ast.FunctionDef(name=name)
                | ast.ClassDef(name=name)
            ):
                names.add(name)
    return round(size), {short_names(source).get(name, name) for name in names}


def _compiled(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes that leave something on a board. Docstrings and annotations do not."""
    match node:
        case ast.Expr(value=ast.Constant()) | ast.If(test=ast.Name(id="TYPE_CHECKING")):
            return
        case ast.expr() | ast.stmt() | ast.arg():
            yield node
    annotations = getattr(node, "annotation", None), getattr(node, "returns", None)
    for child in ast.iter_child_nodes(node):
        if child not in annotations:
            yield from _compiled(child)
