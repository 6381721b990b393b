"""Takes names out of a module, as MicroPython stores each for good. Lines keep their numbers.

Those that are only for type checking are blanked, and internal names are shortened.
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


def renamed(source: bytes, names: Mapping[str, str], imports: Mapping[str, str]) -> bytes:
    """`imports` holds what some of the names are called in the module that they come from."""
    edits, importing = [], False
    for token in tokenize.tokenize(io.BytesIO(source).readline):
        importing = token.string == "import" or (importing and token.type != tokenize.NEWLINE)
        if token.type == tokenize.NAME and (short := names.get(token.string)):
            known = importing and token.string in imports
            edits.append((token, f"{imports[token.string]} as {short}" if known else short))
    lines = source.decode().split("\n")
    for token, text in reversed(edits):
        row, start = token.start
        lines[row - 1] = lines[row - 1][:start] + text + lines[row - 1][token.end[1] :]
    return "\n".join(lines).encode()


def _is_for_type_checking(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign(targets=[ast.Name(id="TYPE_CHECKING")]):
            return True
        case ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=[]):
            return True
    return False
