"""What an operator asks of one loop, as a `set`. The page and Modbus both go through here."""

from typing import Any

from loopblocks_tools.link.client import Client
from loopblocks_tools.link.errors import Refused
from loopblocks_tools.rig.loops import MODE_PINS
from loopblocks_tools.serve.layout import Face, Layout


def loop_changes(
    client: Client,
    layout: Layout,
    face: Face,
    *,
    auto: bool | None = None,
    set_point: float | None = None,
    output: float | None = None,
) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if auto is not None:
        changes |= _mode(client, layout, face, auto)
    if auto is False:
        changes |= end_of_tuning(client, [face])
    if set_point is not None:
        if face.set_point is None:
            raise Refused(f"{face.name} has no set point of its own to change")
        changes[face.set_point] = set_point
    if output is not None:
        if face.loop.manual is None:
            raise Refused(f"{face.name} has no manual output of its own to change")
        in_charge = auto is None and _in_manual(client, face) and not end_of_tuning(client, [face])
        if not (auto is False or in_charge):
            raise Refused(f"the output of {face.name} can be set only in Manual")
        changes[face.loop.manual] = _manual_output(client, face, output)
    return changes


def end_of_tuning(client: Client, faces: list[Face]) -> dict[str, Any]:
    """To a block, a test is Manual already. One who asks for Manual wants the output back."""
    blocks = [face.name for face in faces if face.loop.type == "IMC"]
    return {f"{block}.AtuneAbort": True for block in blocks if client.get(f"{block}.AtuneOn")}


def _mode(client: Client, layout: Layout, face: Face, auto: bool) -> dict[str, Any]:
    block, kind = face.loop.block, face.loop.type
    if kind is None:
        raise Refused(f"{face.name} has no controller, and so no Auto")
    if len(layout.faces) == 1:
        return {"auto": auto}
    pin, in_manual, manual_output, _ = MODE_PINS[kind]
    if kind == "IMC":
        cascade = client.get(f"{block}.AllowCasRat")
        wanted = "OperManualReq" if not auto else "OperCasRatReq" if cascade else "OperAutoReq"
        requests = ("OperManualReq", "OperCasRatReq", "OperAutoReq")
        changes: dict[str, Any] = {f"{block}.{each}": each == wanted for each in requests}
    else:
        changes = {f"{block}.{pin}": auto != in_manual}
    own_output = face.loop.manual == f"{block}.{manual_output}"
    if not auto and own_output and face.loop.cv and not _in_manual(client, face):
        held = _manual_output(client, face, client.get(face.loop.cv))
        changes[f"{block}.{manual_output}"] = held  # no bump on the way into Manual
    return changes


def _in_manual(client: Client, face: Face) -> bool:
    """Or about to be. The latest sample would not show a request made since."""
    if face.loop.type is None:
        return True
    pin, in_manual, *_ = MODE_PINS[face.loop.type]
    pins = [pin, "Manual"] if face.loop.type == "IMC" else [pin]
    return in_manual in client.get([f"{face.loop.block}.{each}" for each in pins]).values()


def _manual_output(client: Client, face: Face, output: float) -> float:
    """IMC shows its output in CVEU's units, and takes it in percent of their span."""
    block = face.loop.block
    if face.loop.manual != f"{block}.CVOper":
        return output
    low, high = client.get([f"{block}.CVEUMin", f"{block}.CVEUMax"]).values()
    return output if (low, high) == (0, 100) or low == high else 100 * (output - low) / (high - low)
