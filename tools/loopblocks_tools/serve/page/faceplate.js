// One card for each loop.

import { act } from "./api.js";
import { bar, el, write } from "./dom.js";
import { entry } from "./fields.js";
import { modeButtons, reading } from "./readings.js";
import { capital, unbroken } from "./words.js";

// Between the limits at which the rig trips. An end without one grows with what it has seen.
function processScale({ trips_at: [minimum, maximum] }) {
  const [gauge, ends] = [bar("process"), [el("span"), el("span")]];
  const round = (x) => (x > 0 ? [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(x))).find((r) => r >= x) : 0);
  const end = (value, limit) => `${limit === null ? "" : "trips at "}${+value.toPrecision(5)}`;
  let [low, high] = [minimum ?? 0, maximum ?? 1];
  const show = (pv, sp) => {
    const seen = [pv, sp].filter(Number.isFinite);
    if (minimum === null) low = Math.min(low, ...seen.map((x) => -round(-x)));
    if (maximum === null) high = Math.max(high, ...seen.map((x) => round(1.1 * x)));
    const share = (x) => (Number.isFinite(x) ? (x - low) / (high - low) : NaN);
    gauge.show(share(pv), share(sp));
    write(ends[0], end(low, minimum));
    write(ends[1], end(high, maximum));
  };
  return { parts: [gauge, el("div", { class: "scale quiet" }, ends)], show };
}

// Auto takes the set points that were typed on these cards, so it never goes to a hidden one.
export async function chooseMode(mode, cards, order = {}) {
  const typed = mode === "auto" ? cards.filter((card) => card.newSp.box.isEdited()) : [];
  const values = typed.map((card) => card.newSp.box.read());
  if (values.includes(undefined)) return;
  const setpoints = Object.fromEntries(typed.map((card, index) => [card.dataset.loop, values[index]]));
  if (!(await act("mode", { ...order, mode, setpoints }))) return;
  typed.forEach((card, index) => card.newSp.sent(values[index], true));
  if (mode !== "manual") for (const card of cards) card.newOutput.box.release();
}

export function faceplate(loop, rig) {
  const order = { loop: loop.name };
  const mode = el("span", { class: "mode live" });
  const pv = reading(loop.pv ?? "", loop.unit, "pv", rig.switches[loop.pv]);
  const sp = reading("Set point", loop.unit, "sp");
  // One number serves for an only output, unless that can differ from the loop's share of it.
  const [only] = loop.drives;
  const isOwn = loop.drives.length === 1 && !rig.outputs.find(({ name }) => name === only).safe && (rig.mode_tag || !loop.type);
  const output = reading(isOwn ? `Output (${only})` : "Output", rig.mode_tag || isOwn ? loop.output_unit : "", "output");
  const drives = loop.drives.map((tag) => ({ tag, row: isOwn ? output : reading(tag, "%"), gauge: bar() }));
  const scale = processScale(loop);
  const newSp = entry("Set point", (value) => act("setpoint", { ...order, value }), loop.unit);
  const newOutput = entry("Manual output", (value) => act("output", { ...order, value }), loop.output_unit);
  newOutput.box.allowMinus(!(loop.output_range?.[0] >= 0));
  // Likewise, Manual takes an output that was typed.
  const choose = (word) => (word === "manual" && newOutput.box.isEdited() ? newOutput.requestSubmit() : chooseMode(word, [card], order));
  const modes = modeButtons(loop.modes, choose);
  const [headline, text] = [el("strong"), el("span")];
  const note = el("p", { class: "note-line" }, headline, text);
  const card = el(
    "section",
    { class: "card faceplate", "data-loop": loop.name },
    el("div", { class: "head" }, el("h2", {}, loop.name || rig.name), el("span", { class: "quiet" }, loop.type), mode),
    loop.role && el("p", { class: "quiet role" }, loop.role),
    loop.pv && [pv, scale.parts],
    loop.sp && sp,
    loop.output && output,
    drives.map(({ row, gauge }) => [!isOwn && row, gauge]),
    modes,
    el("div", { class: "rows" }, loop.set_point && newSp, loop.can_drive && newOutput),
    note,
  );
  Object.assign(card, { newSp, newOutput });
  card.show = ({ values, modes: all, notes }, enabled) => {
    const [trip, now, { power, text: words }] = [values.trip, all[loop.name], notes[loop.name]];
    const name = capital(now.toLowerCase());
    write(mode, trip ? (trip.startsWith("stop:") ? "Stopped" : "Tripped") : name);
    mode.classList.toggle("trip", Boolean(trip));
    mode.classList.toggle("caution", Boolean(power));
    pv.show(values[loop.pv]);
    sp.show(values[loop.sp]);
    output.show(values[loop.output]);
    scale.show(values[loop.pv], values[loop.sp]);
    for (const { tag, row, gauge } of drives) {
      if (!isOwn) row.show(values[tag]);
      row.showRunning(values[rig.running[tag]]);
      gauge.show(values[tag] / 100);
    }
    modes.show([now], enabled);
    newSp.show(values[loop.set_point], enabled);
    newSp.box.allowMinus(!(values[`${loop.name}.SPLLimit`] >= 0));
    newOutput.show(Math.round(values[loop.output] * 10) / 10, enabled);
    write(headline, power ? `▲ ${capital(power)} is on in ${name}. ` : "");
    write(text, unbroken(words));
    note.className = `note-line ${power ? "warning" : "quiet"}`;
    note.hidden = !words;
  };
  return card;
}
