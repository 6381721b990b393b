// What can be done to a simulated plant: a load on each part of it, its switches, and each fault.

import { act } from "./api.js";
import { byId, el, press } from "./dom.js";
import { entry } from "./fields.js";
import { capital, unit } from "./words.js";

export function plant(rig, first) {
  const card = byId("plant");
  card.hidden = !first;
  if (!first) return { show() {} };
  const loads = first.loads.map(({ name, rate }) => {
    const units = `${unit(rig.inputs[name])}${rate ? "/s" : ""}`;
    return entry(`Load on ${name}`, (value) => act("load", { name, value }), units);
  });
  const switches = first.faults.map(({ kind, name, label }) => {
    const click = () => act("fault", { kind, name, on: button.getAttribute("aria-pressed") !== "true" });
    const button = el("button", { class: "fault", "data-fault": `${kind}:${name}`, click }, label);
    return button;
  });
  const groups = [...new Set(first.faults.map(({ name }) => name))].map((name) => [
    el("h3", {}, `Faults of ${name}`),
    el("div", { class: "switches" }, switches.filter((_, index) => first.faults[index].name === name)),
  ]);
  const contacts = Object.keys(first.switches).map((name) => {
    const move = (on) => el("button", { click: () => act("switch", { name, on }) }, capital(rig.switches[name][Number(on)]));
    return { name, on: move(true), off: move(false) };
  });
  const contactRows = contacts.map(({ name, on, off }) =>
    el("div", { class: "row", "data-switch": name }, el("span", {}, name), el("span", { class: "group" }, on, off)),
  );
  const hint = el("p", { class: "quiet" }, "A load is how far it would push the process by itself. A draught is negative.");
  card.replaceChildren(el("h2", {}, "Simulated plant"), el("div", { class: "rows" }, loads, hint, contactRows, groups));
  return {
    show(state, enabled) {
      loads.forEach((row, index) => row.show(state.plant.loads[index].value, enabled));
      for (const { name, on, off } of contacts) {
        press(on, state.plant.switches[name]);
        press(off, !state.plant.switches[name]);
        on.disabled = off.disabled = !enabled;
      }
      switches.forEach((button, index) => {
        press(button, state.plant.faults[index].on);
        button.disabled = !enabled;
      });
    },
  };
}
