"""Takes names out of a module, as MicroPython stores each for good. Lines keep their numbers.

Those that are only for type checking are blanked, and private names are shortened.
"""

import ast
import io
import tokenize
from collections.abc import Mapping


def slim(source: bytes) -> bytes:
    lines = source.splitlines(keepends=True)
    for statement in filter(_is_for_type_checking, ast.parse(source).body):
        for number in range(statement.lineno - 1, statement.end_lineno or 0):
            lines[number] = b"\n"
    return b"".join(lines)


def renamed(source: bytes, names: Mapping[str, str]) -> bytes:
    lines = source.decode().split("\n")
    for token in reversed(list(tokenize.tokenize(io.BytesIO(source).readline))):
        if token.type == tokenize.NAME and token.string in names:
            (row, start), line = token.start, lines[token.start[0] - 1]
            lines[row - 1] = line[:start] + names[token.string] + line[token.end[1] :]
    return "\n".join(lines).encode()


def _is_for_type_checking(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign(targets=[ast.Name(id="TYPE_CHECKING")]):
            return True
        case ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=[]):
            return True
    return False
