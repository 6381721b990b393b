// The cards that belong to no one loop: the modes of the whole rig, and its other signals.

import { act } from "./api.js";
import { el, press, write } from "./dom.js";
import { chooseMode } from "./faceplate.js";
import { entry } from "./fields.js";
import { modeButtons, reading } from "./readings.js";
import { figure } from "./words.js";

const onNoLoop = (rig) => rig.outputs.filter(({ name }) => !rig.loops.some((loop) => loop.drives.includes(name)));

// For a rig with several loops, or with outputs that no loop drives. `cards` are the loops'.
export function wholeRig(rig, cards) {
  const controlled = rig.loops.filter((loop) => loop.type);
  const several = controlled.length > 1;
  const modes = modeButtons(several ? ["off", "auto", "manual"] : ["off"], (mode) => chooseMode(mode, cards), "All ");
  const byHand = el("p", { class: "quiet" });
  const warning = el("p", { class: "warning" }, "▲ Every loop is Off, but an output that is set by hand still has power.");
  const card = el("section", { class: "card faceplate", id: "whole-rig" }, el("h2", {}, "Whole rig"), modes, byHand, warning);
  card.hidden = !(several || (controlled.length && onNoLoop(rig).length));
  card.show = (state, enabled) => {
    // The rig reads Manual while a heater that is set by hand has power, even with every loop Off.
    const whole = state.values[rig.mode_tag];
    modes.show([...Object.values(state.modes), ...(whole ? [whole] : [])], enabled);
    const powered = onNoLoop(rig).filter(({ name, by_hand }) => by_hand && state.values[name] > 0);
    write(byHand, `Set by hand, and not regulated: ${powered.map(({ name }) => `${name} at ${figure(state.values[name])} %`).join(", ")}.`);
    byHand.hidden = !powered.length || Boolean(state.trip);
    warning.hidden = !(whole === "manual" && Object.values(state.modes).every((mode) => mode === "OFF"));
  };
  return card;
}

// The inputs, outputs and values that no faceplate shows.
export function otherSignals(rig) {
  const inputs = Object.entries(rig.inputs).filter(([tag]) => !rig.loops.some((loop) => loop.pv === tag));
  const outputs = onNoLoop(rig);
  const readings = [...inputs, ...outputs.map(({ name }) => [name, "%"])].map(([tag, units]) => [tag, reading(tag, units, "", rig.switches[tag])]);
  const byHand = outputs.filter(({ by_hand }) => by_hand).map(({ name }) => [name, valueEntry(name, "%")]);
  const rows = [...readings, ...byHand, ...rig.values.map((tag) => [tag, valueEntry(tag)])];
  const card = el("section", { class: "card faceplate", id: "signals" }, el("h2", {}, "Other signals"), rows.map(([, row]) => row));
  card.hidden = !rows.length;
  card.show = ({ values }, enabled) => {
    for (const [tag, row] of rows) row.show(values[tag], enabled);
    for (const [tag, row] of readings) row.showRunning(values[rig.running[tag]]);
  };
  return card;
}

// A number or a flag: the first value tells which.
function valueEntry(name, units = "") {
  const set = (value) => act("value", { name, value });
  const number = entry(name, set, units);
  const [on, off] = [true, false].map((flag) => el("button", { click: () => set(flag) }, flag ? "On" : "Off"));
  const flag = el("div", { class: "row" }, el("span", {}, name), el("span", { class: "group" }, on, off));
  const both = el("div", {}, number, flag);
  both.show = (value, enabled) => {
    number.hidden = typeof value === "boolean";
    flag.hidden = !number.hidden;
    number.show(value, enabled);
    on.disabled = off.disabled = !enabled;
    press(on, value);
    press(off, !value);
  };
  return both;
}
