// A recipe's progress: its profile with the part that is done, the time left, and its commands.

import { act } from "./api.js";
import { el, svg, write } from "./dom.js";
import { capital, duration, sentence } from "./words.js";

const STATES = {
  waiting: "The recipe waits for the process to come.",
  returning: "The set point is on its way back to the recipe.",
  held: "The clock is stopped, and the temperature is kept.",
  paused: "The clock is stopped. Resume carries on in Auto.",
  done: "It has ended, and keeps its last set point until you press Off.",
};

// The states in which each command makes sense. Cancel always does, since it is also Off.
const MOVING = ["running", "waiting", "returning"];
const COMMANDS = {
  start: ["ready", "done"],
  hold: MOVING,
  resume: ["held", "paused"],
  cancel: null,
};

// Each corner as [seconds, value]. The first point is a soak.
function corners(value) {
  const points = [[0, value("RECIPE.TABPT[0].V")]];
  for (let n = 0; n < value("RECIPE.NPOINT"); n++) {
    points.push([points.at(-1)[0] + value(`RECIPE.TABPT[${n}].T`), value(`RECIPE.TABPT[${n}].V`)]);
  }
  return points;
}

function profile() {
  const [done, line] = [svg("rect", { height: 100, width: 0 }), svg("polyline")];
  const box = { class: "profile live", viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "progressbar", "aria-label": "Recipe" };
  const drawing = svg("svg", box, done, line);
  drawing.show = (points, left) => {
    const [total, values] = [points.at(-1)[0] || 1, points.map(([, value]) => value)];
    const [low, span] = [Math.min(...values), Math.max(...values) - Math.min(...values) || 1];
    const share = 100 * Math.min(Math.max(1 - left / total, 0), 1);
    line.setAttribute("points", points.map(([time, value]) => `${(100 * time) / total},${90 - (80 * (value - low)) / span}`).join(" "));
    done.setAttribute("width", share);
    drawing.setAttribute("aria-valuenow", Math.round(share));
  };
  return drawing;
}

export function recipe(name, rig) {
  const [state, drawing] = [el("span", { class: "mode live" }), profile()];
  const [segment, segmentLeft, allLeft] = [el("span"), el("b"), el("b")];
  const [note, warning] = [el("p", { class: "quiet" }), el("p", { class: "warning" })];
  const buttons = Object.keys(COMMANDS).map((command) => el("button", { click: () => act("recipe", { recipe: name, command }) }, capital(command)));
  const holder = rig.wires[`${name}.HOLD`]?.join(" or ");
  const card = el(
    "section",
    { class: "card faceplate recipe" },
    el("div", { class: "head" }, el("h2", {}, name), state),
    drawing,
    el("div", { class: "group wide" }, buttons),
    el("div", { class: "rows live" }, el("div", { class: "row" }, segment, segmentLeft), el("div", { class: "row" }, el("span", {}, "Left in all"), allLeft)),
    warning,
    note,
  );
  card.show = ({ values, notes, modes }, enabled) => {
    const value = (pin) => values[`${name}.${pin}`];
    const now = value("state");
    const under = !["ready", "done"].includes(now);
    // Paused, ready and done all sound safe, and Manual may be heating meanwhile.
    const power = !MOVING.includes(now) && Object.values(notes).find((each) => each.power)?.power;
    write(state, `${capital(now)}${power ? `, ${power} on` : ""}`);
    state.classList.toggle("caution", Boolean(power));
    const way = now === "paused" ? "Press Resume and then Hold to keep the temperature, or Off." : "Press Off, or Start.";
    write(warning, power ? `▲ ${capital(power)} is on in Manual, and the recipe does not control it. ${way}` : "");
    warning.hidden = !power;
    drawing.show(corners(value), now === "done" ? 0 : value("time_left"));
    write(segment, under ? `Left in segment ${value("segment")} of ${value("segments")}` : `${value("segments")} segments`);
    write(segmentLeft, under ? duration(value("segment_left")) : "");
    write(allLeft, duration(value("time_left")));
    const byWire = now === "held" && holder && value("HOLD");
    const isIdle = now === "done" && !Object.values(modes).includes("AUTO");
    const meaning = byWire ? `The clock is stopped by ${holder}.` : power || isIdle ? "" : STATES[now];
    const waited = value("waited") ? `This segment has waited ${duration(value("waited"))}.` : "";
    write(note, [capital(sentence(value("notice"))), meaning, waited].filter(Boolean).join(" "));
    note.hidden = !note.textContent;
    Object.entries(COMMANDS).forEach(([command, states], index) => {
      const fits = !states || states.includes(now) || (command === "hold" && byWire);
      buttons[index].disabled = !(enabled && fits);
    });
  };
  return card;
}
