"""What the keys do."""

from collections.abc import Callable, Mapping

from loopblocks.runtime.recipe_player import UNDER_WAY
from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.terminal import parse_changes, shown
from loopblocks_tools.monitor.faceplate import Faceplate
from loopblocks_tools.monitor.feed import Feed
from loopblocks_tools.monitor.keys import ESCAPE

# Each of these would lose a firing or repeat one, so one wrong key is not enough for it.
_QUESTIONS = {
    "manual": "Leave the recipe for Manual? The heat stays on, and nothing regulates it.",
    "start": "The recipe is done. Run it again from its beginning?",
    "cancel": "Cancel the recipe? It goes back to its beginning, and the heat goes off.",
}


class Controls:
    def __init__(self, feed: Feed, faceplate: Faceplate) -> None:
        self.quit = False
        self._feed, self._faceplate = feed, faceplate
        self._label = self._typed = ""  # the label is empty unless a value is being typed
        self._tag: str | None = None  # whose value that is; None for any TAG=VALUE
        self._unconfirmed = ""  # the mode or the command that the key y would give
        self._on_board: dict[str, Callable[[], str]] = {
            "a": lambda: self._choose("auto"),
            "m": self._choose_manual,
            "x": lambda: self._choose("off"),
            "g": self._start_or_resume,
            "h": lambda: self._command("hold"),
            "c": lambda: self._ask_to_confirm("cancel"),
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
            elif self._unconfirmed and key.lower() != "x":  # no question stands in the way of Off
                self._answer(key)
            elif key in ("q", "Q"):
                self.quit = True
            elif key == "\t":
                faceplate.next_loop()
            elif key in ("+", "=", "-"):
                faceplate.zoom(1 if key == "-" else -1)
            elif key.lower() in self._on_board:
                self._unconfirmed = ""
                self._require_board()
                faceplate.say(self._on_board[key.lower()]())
        except LoopblocksError as error:
            faceplate.say(str(error), is_error=True)
        faceplate.entry = f"{self._label}: {self._typed}" if self._label else ""
        faceplate.question = _QUESTIONS.get(self._unconfirmed, "")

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
                self._faceplate.say(self._set(parse_changes(assignments)))
        elif key.isprintable():
            self._typed += key

    def _ask(self, label: str, tag: str | None) -> str:
        self._label, self._tag = label, tag
        return ""

    def _ask_set_point(self) -> str:
        tag = self._faceplate.loop.set_point
        if not tag:
            raise LoopblocksError("this loop has no set point of its own to change")
        return self._ask(f"Set point ({tag})", tag)

    def _ask_output(self) -> str:
        loop = self._faceplate.loop
        (tag,) = loop.asking_for_output(0.0)
        label = f"Manual output ({tag})"
        if loop.output_range:
            low, high = loop.output_range
            label += f", {low:g} to {high:g} %" + ", below 0 cools" * (low < 0)
        elif loop.output_unit:
            label += f", in {loop.output_unit}"
        return self._ask(label, tag)

    def _choose(self, mode: str) -> str:
        return self._set({self._feed.client.mode_tag: mode})

    def _choose_manual(self) -> str:
        client, names = self._feed.client, self._faceplate.recipes.names
        if names and client.has_operating_tags:
            states = client.get(f"{name}.state" for name in names).values()
            if any(state in UNDER_WAY for state in states):
                self._unconfirmed = "manual"
                return ""
        return self._choose("manual")

    def _recipe(self) -> str:
        names = self._faceplate.recipes.names
        if not names:
            raise LoopblocksError("this rig has no recipe")
        if len(names) > 1:
            raise LoopblocksError(
                f"this rig has several recipes: press t and name one, as in {names[0]}.command=hold"
            )
        return names[0]

    def _command(self, command: str) -> str:
        return self._set({f"{self._recipe()}.command": command})

    def _start_or_resume(self) -> str:
        """The board is asked, as a start on an old sample could throw a firing away."""
        state = self._feed.client.get(f"{self._recipe()}.state")
        if state == "done":
            return self._ask_to_confirm("start")
        return self._command("start" if state == "ready" else "resume")

    def _ask_to_confirm(self, command: str) -> str:
        self._recipe()
        self._unconfirmed = command
        return ""

    def _answer(self, key: str) -> None:
        word, self._unconfirmed = self._unconfirmed, ""
        if key.lower() == "y":
            self._require_board()
            self._faceplate.say(self._choose(word) if word == "manual" else self._command(word))
        else:
            self._faceplate.say("Nothing was changed.")

    def _set(self, changes: Mapping[str, float | bool | str]) -> str:
        self._feed.client.set(changes, wait=False)
        return "Set " + ", ".join(f"{tag} = {shown(value)}" for tag, value in changes.items())

    def _reset_trip(self) -> str:
        cleared = self._feed.client.reset_trip()
        self._faceplate.refresh_notice()
        mode = "Off" if self._feed.client.has_operating_tags else "in Manual"
        return f"Cleared the trip. The rig is {mode}." if cleared else "The rig is not tripped."

    def _save(self) -> str:
        set_aside = self._feed.client.save()["set_aside"]
        self._faceplate.refresh_notice()
        kept = f" The file that was not in use is kept as {set_aside}." if set_aside else ""
        return f"Saved the tuning and set points.{kept}"
