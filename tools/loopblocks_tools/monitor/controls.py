"""What the keys do."""

from collections.abc import Callable

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.terminal import parse_changes, shown
from loopblocks_tools.monitor.faceplate import Faceplate
from loopblocks_tools.monitor.feed import Feed
from loopblocks_tools.monitor.keys import ESCAPE


class Controls:
    def __init__(self, feed: Feed, faceplate: Faceplate) -> None:
        self.quit = False
        self._feed, self._faceplate = feed, faceplate
        self._label = self._typed = ""  # the label is empty unless a value is being typed
        self._tag: str | None = None  # whose value that is; None for any TAG=VALUE
        self._on_board: dict[str, Callable[[], str]] = {
            "a": lambda: self._choose("auto"),
            "m": lambda: self._choose("manual"),
            "x": lambda: self._choose("off"),
            "g": self._start_or_resume,
            "h": lambda: self._command("hold"),
            "c": self._ask_to_cancel,
            "s": self._ask_set_point,
            "o": self._ask_output,
            "t": lambda: self._ask("TAG=VALUE", None),
            "r": self._reset_trip,
            "w": self._save,
        }

    def press(self, key: str) -> None:
        faceplate = self._faceplate
        try:
            if self._label:
                self._type(key)
            elif key in ("q", "Q"):
                self.quit = True
            elif key == "\t":
                faceplate.next_loop()
            elif key in ("+", "=", "-"):
                faceplate.zoom(1 if key == "-" else -1)
            elif key.lower() in self._on_board:
                self._require_board()
                faceplate.say(self._on_board[key.lower()]())
        except LoopblocksError as error:
            faceplate.say(str(error), is_error=True)
        faceplate.entry = f"{self._label}: {self._typed}" if self._label else ""

    def _require_board(self) -> None:
        if self._feed.lost:
            raise LoopblocksError("nothing was changed: there is no board just now")

    def _type(self, key: str) -> None:
        if key in ("\x7f", "\b"):
            self._typed = self._typed[:-1]
        elif key in ("\r", "\n", ESCAPE):
            typed, self._label, self._typed = self._typed.strip(), "", ""
            if typed and key != ESCAPE:
                self._require_board()
                assignments = [f"{self._tag}={typed}"] if self._tag else typed.split()
                self._faceplate.say(self._set(assignments))
        elif key.isprintable():
            self._typed += key

    def _ask(self, label: str, tag: str | None) -> str:
        self._label, self._tag = label, tag
        return ""

    def _ask_set_point(self) -> str:
        loop = self._faceplate.loop
        tag: str | None = f"{loop.block}.setpoint"
        if tag not in self._feed.client.description["tags"]:  # as on an older board
            tag = loop.sp_set
        if not tag:
            raise LoopblocksError("this loop has no set point of its own to change")
        return self._ask(f"Set point ({tag})", tag)

    def _ask_output(self) -> str:
        loop, latest = self._faceplate.loop, self._faceplate.latest
        if not loop.manual:
            raise LoopblocksError("this loop has no manual output of its own to change")
        if latest and loop.mode(latest) != "MANUAL":
            raise LoopblocksError("the output can be set only in Manual: press m first")
        return self._ask(f"Manual output ({loop.manual})", loop.manual)

    def _set(self, assignments: list[str]) -> str:
        changes = parse_changes(assignments)
        self._feed.client.set(changes, wait=False)
        return "Set " + ", ".join(f"{tag} = {shown(value)}" for tag, value in changes.items())

    def _reset_trip(self) -> str:
        cleared = self._feed.client.reset_trip()
        self._faceplate.refresh_notice()
        return "Cleared the trip. The rig is Off." if cleared else "The rig is not tripped."

    def _save(self) -> str:
        set_aside = self._feed.client.save()["set_aside"]
        self._faceplate.refresh_notice()
        kept = f" The file that was not in use is kept as {set_aside}." if set_aside else ""
        return f"Saved the tuning and set points.{kept}"
