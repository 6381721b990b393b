// Asks the server for the present a few times a second, and shows it, or that it has none.

import { act, get, stop } from "./api.js";
import { diagram } from "./diagram.js";
import { byId, el, refilled, write } from "./dom.js";
import { faceplate } from "./faceplate.js";
import { plant } from "./plant.js";
import { recipe } from "./recipe.js";
import { otherSignals, wholeRig } from "./rig.js";
import { settings } from "./settings.js";
import { trend } from "./trend.js";
import { tune } from "./tune.js";
import { capital, duration, sentence, timeOfDay } from "./words.js";

const POLL_MS = 300;
const LONGEST_TRUST_MS = 2500;

let rig = null;
let parts = [];
let state = null; // the latest that had values
let trouble = "";
// By both clocks: one stands still while a phone sleeps, and the other can be set back.
let trusted = { until: 0, untilDate: 0 };

const showAlarms = refilled(byId("alarms"), (banners) =>
  banners.map(([kind, title, text]) => el("div", { class: `banner ${kind}` }, el("div", {}, el("strong", {}, title), ` ${text}`))),
);

const showJournal = refilled(byId("journal"), (entries) =>
  entries.map(({ time, clock, text, count, first_clock, cleared }) => {
    const more = [count > 1 && `${count} times since ${timeOfDay(first_clock)}`, cleared && "cleared", `at\u00a0${duration(time)}`];
    const when = el("time", { title: new Date(clock * 1000).toLocaleString() }, timeOfDay(clock));
    return el("li", {}, when, el("span", {}, text, " ", el("small", { class: "quiet" }, `(${more.filter(Boolean).join(", ")})`)));
  }),
);

function build(first) {
  write(byId("name"), rig.name);
  const loops = rig.loops.map((loop) => faceplate(loop, rig));
  const cards = [wholeRig(rig, loops), ...loops, ...rig.recipes.map((name) => recipe(name, rig)), otherSignals(rig)];
  byId("loops").replaceChildren(...cards);
  parts = [...cards, trend(rig), tune(rig), settings(rig), plant(rig, first.plant), diagram(rig)];
}

function showTrip({ values: { trip }, trip: explained }, enabled) {
  const stopped = trip.startsWith("stop:");
  const held = "Every output is held at its safe level until you press Reset.";
  byId("trip").hidden = !trip;
  byId("reset").disabled = !enabled;
  document.body.classList.toggle("tripped", Boolean(trip));
  write(byId("trip-title"), stopped ? "■ Stopped." : "■ Tripped.");
  write(byId("trip-text"), stopped || !trip ? held : `${explained} ${held}`);
}

// In the header, which stays in view when the banners have scrolled away.
function showWorst(worst) {
  write(byId("worst"), `${state.trip ? "■" : "▲"} ${worst}`);
  byId("worst").hidden = !worst || scrollY < 40;
}

function worstOf({ values: { trip }, alarms, notes }) {
  if (trip) return trip.startsWith("stop:") ? "Stopped" : "Tripped";
  const power = Object.values(notes).find((note) => note.power)?.power;
  return alarms.length ? "Alarm" : power ? `${capital(power)} on` : "";
}

function banners({ notice, alarms, may_change }) {
  const notes = [
    notice && ["Note.", capital(sentence(notice))],
    !may_change && ["View only.", "To make a change, or to stop, open the whole URL that the server printed at its latest start."],
    !rig.mode_tag && ["Old firmware.", `${rig.can_stop ? "Off" : "Stop, Off"}, Auto, Manual and Tune will not work until you flash the board again.`],
  ];
  return [
    ...alarms.map((text) => ["alarm", "▲ Alarm.", text]),
    ...notes.filter(Boolean).map((note) => ["note", ...note]),
  ];
}

function simulation({ speed, reached }) {
  if (reached !== speed) return `Simulated at ${reached}× speed, of ${speed}× asked for`;
  return speed === 1 ? "Simulated" : `Simulated at ${speed}× speed`;
}

function status({ time, values, plant: simulated }) {
  const source = simulated ? simulation(simulated) : rig.port;
  const missed = values["scan.missed"] ? `${values["scan.missed"]} scans missed · ` : "";
  return `${missed}${source} · ${duration(time)}`;
}

const isFresh = () => performance.now() < trusted.until && Date.now() < trusted.untilDate;

function show() {
  const fresh = isFresh();
  document.body.classList.toggle("stale", !fresh);
  byId("no-data").hidden = fresh || !(state || trouble);
  write(byId("no-data"), `◆ No live data: what is shown is old. ${trouble || "The server does not answer."} Trying again.`);
  if (!state) return;
  const enabled = fresh && state.may_change;
  const worst = worstOf(state);
  document.title = [fresh ? worst : "No data", rig.name, "loopblocks"].filter(Boolean).join(" · ");
  write(byId("status"), status(state));
  showTrip(state, enabled);
  showAlarms(banners(state));
  showWorst(worst);
  for (const part of parts) part.show(state, enabled);
}

async function poll() {
  const asked = { at: performance.now(), date: Date.now() };
  const news = await get("state");
  showJournal(news.journal);
  if (news.values && news.connected_at !== rig?.connected_at) {
    const latest = await get("rig");
    if (latest.connected_at !== news.connected_at) return;
    rig = latest;
    build(news);
  }
  if (news.values) state = news;
  const life = Math.min(news.fresh_for * 1000, LONGEST_TRUST_MS);
  trusted = { until: asked.at + life, untilDate: asked.date + life };
  trouble = life ? "" : news.lost ? `The board is away: ${sentence(news.lost)}` : "The board is silent.";
}

async function run() {
  for (;;) {
    try {
      await poll();
    } catch {
      trouble = "The server does not answer. A board runs on without it.";
    }
    show();
    // Sooner if the sample is about to run out, so that a slow rig does not flicker.
    const left = trusted.until - performance.now();
    await new Promise((resolve) => setTimeout(resolve, left > 0 && left < 2 * POLL_MS ? 80 : POLL_MS));
  }
}

byId("stop").onclick = stop;
byId("worst").onclick = () => scrollTo(0, 0);
byId("reset").onclick = () => act("reset");
// An answer that never comes must not keep old values looking new.
setInterval(() => isFresh() === document.body.classList.contains("stale") && show(), 100);
document.addEventListener("visibilitychange", show);
run();
