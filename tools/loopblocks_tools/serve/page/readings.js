// A labelled number, and the buttons for a mode: what every card of the rig is made of.

import { el, press, write } from "./dom.js";
import { capital, figure, unit } from "./words.js";

// `positions` are a switch's words for false and true.
export function reading(label, units, kind = "", positions = null) {
  const [value, state] = [el("b", { class: kind }), el("span", { class: "state" })];
  const parts = [el("span", { class: "quiet" }, label), state, value, el("span", { class: "quiet unit" }, unit(units))];
  const row = el("div", { class: "reading live" }, parts);
  row.show = (number) => {
    write(value, figure(number, units, positions));
    value.classList.toggle("bad", number === null);
  };
  row.showRunning = (running) => write(state, running === undefined ? "" : running ? "running ·" : "not running ·");
  return row;
}

// `choose` is given "off", "auto" or "manual".
export function modeButtons(modes, choose, prefix = "") {
  const buttons = modes.map((mode) => el("button", { click: () => choose(mode) }, prefix + capital(mode)));
  const group = el("div", { class: "group wide modes" }, buttons);
  group.show = (present, enabled) =>
    buttons.forEach((button, index) => {
      button.disabled = !enabled;
      press(button, present.every((mode) => (mode === "CASCADE" ? "auto" : mode.toLowerCase()) === modes[index]));
    });
  return group;
}
