"""A wire that computes something, written as a rig's author would write it."""

from loopblocks_tools.rig.model import Source
from loopblocks_tools.rig.wires import fold

_RANKS = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6}  # a higher one binds first
_COMPARISON, _ATOM = 4, 7

_Part = tuple[str, int]  # a text, and the rank of its last operator


def formula(source: Source) -> str:
    return fold(source, _leaf, _apply)[0]


def _leaf(step: str | float) -> _Part:
    return step if isinstance(step, str) else f"{step:g}", _ATOM


def _apply(operator: str, *operands: _Part) -> _Part:
    if operator.endswith("()"):
        return f"{operator[:-2]}({', '.join(text for text, _ in operands)})", _ATOM
    rank = _RANKS.get(operator, _COMPARISON)
    if operator == "not":
        return f"not {_bracketed(operands[0], rank)}", rank
    left, right = _bracketed(operands[0], rank), _bracketed(operands[1], rank + 1)
    if operator != "*":
        return f"{left} {operator} {right}", rank
    if right.lstrip("-")[0].isdigit():  # a weight reads better in front
        left, right = right, left
    return f"-{right}" if left == "-1" else f"{left}*{right}", rank


def _bracketed(part: _Part, least: int) -> str:
    text, rank = part
    return text if rank >= least else f"({text})"
