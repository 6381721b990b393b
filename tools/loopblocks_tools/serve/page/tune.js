// Tuning to a target. The board does all of it, so it shows here whoever began it, and outlasts this page.

import { act } from "./api.js";
import { bar, byId, el, refilled, write } from "./dom.js";
import { form, numberBox } from "./fields.js";
import { capital, labelled, sentence } from "./words.js";

function panel(loop) {
  const order = { loop: loop.name };
  const label = labelled("Target", loop.unit);
  const [target, start] = [numberBox(label), el("button", {}, "Tune")];
  const begin = async () => {
    const value = target.read();
    if (value !== undefined && (await act("tune", { ...order, value }))) target.release(true);
  };
  const arrival = loop.set_point ? "arrives tuned and in Auto" : "then goes back to the mode that it had";
  const idle = form(
    { class: "rows" },
    begin,
    el("div", { class: "row" }, el("span", {}, label), target, start),
    el("p", { class: "quiet" }, `It drives there at up to full power, learns the process on the way, and ${arrival}.`),
  );
  const [phase, percent, progress] = [el("span"), el("b"), bar("process")];
  const abort = el("button", { click: () => act("abort", order) }, "Abort");
  const running = el("div", { class: "rows" }, el("div", { class: "row live" }, phase, percent), progress, abort);
  const [verdict, table] = [el("p", { class: "verdict" }), el("div", { class: "rows" })];
  const showResult = refilled(table, (rows) =>
    rows.map(([label, value]) => el("div", { class: "row" }, el("span", {}, label), el("b", {}, String(+value?.toPrecision(3))))),
  );
  const use = el("button", { click: () => act("use", order) }, "Use these");
  const element = el("div", { class: "rows spaced" }, idle, running, verdict, table, use);
  element.show = (state, enabled) => {
    const now = state.tuning[loop.name];
    [idle.hidden, running.hidden] = [now.on, !now.on];
    target.follow(state.values[loop.set_point]);
    target.enable(enabled);
    start.disabled = abort.disabled = use.disabled = !enabled;
    write(phase, capital(now.phase));
    write(percent, `${Math.floor(now.progress)} %`);
    progress.show(now.progress / 100);
    const found = now.in_use ? "Tuned. These are in use, and Save keeps them." : "The tuning found these. Other values are in use now.";
    write(verdict, now.failure ? `No result: ${sentence(now.failure)}` : now.result.length ? found : "");
    use.hidden = now.in_use || !now.result.length;
    verdict.classList.toggle("failed", Boolean(now.failure));
    verdict.hidden = !verdict.textContent;
    showResult(now.result);
  };
  return element;
}

export function tune(rig) {
  const loops = rig.loops.filter((loop) => loop.can_tune);
  const panels = loops.map(panel);
  const titled = panels.map((each, index) => [panels.length > 1 && el("h3", {}, loops[index].name), each]);
  byId("tune").hidden = !loops.length;
  byId("tune").replaceChildren(el("h2", {}, "Tune to a target"), ...titled.flat().filter(Boolean));
  return { show: (state, enabled) => panels.forEach((each) => each.show(state, enabled)) };
}
