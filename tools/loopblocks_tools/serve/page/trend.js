// The chart. The server thins the history to what the screen can show, for whatever span is in view.

import { get } from "./api.js";
import { byId, el, press } from "./dom.js";
import { duration, figure, unit } from "./words.js";

const SHORTEST = 10;
const FIRST_SPAN = 120;
const OUTPUT_PENS = [{ colour: "quiet" }, { colour: "second" }, { colour: "text", dash: "dot" }];
const TICKS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

const chart = byId("chart");
const colour = (name) => getComputedStyle(chart).getPropertyValue(`--${name}`).trim();

let loops = [];
let now = 0;
let span = null; // null is the whole history
let end = null; // null follows the present
let drawn = { at: 0, now: null };
let busy = false;
let dirty = true;
let dragging = false;
let plotted = null;

// It is large, so the rest of the page does not wait for it.
let library = null;
function loadLibrary() {
  library ??= new Promise((resolve, reject) => {
    document.head.append(el("script", { src: "plotly.min.js", load: resolve, error: reject }));
  }).catch((error) => {
    library = null;
    throw error;
  });
  return library;
}

function range() {
  const width = span ?? Math.max(now, FIRST_SPAN);
  const last = end ?? Math.max(now, width);
  return [last - width, last];
}

function view(newSpan, newEnd) {
  span = newSpan === null || (newSpan >= Math.max(now, FIRST_SPAN) && newEnd === null) ? null : Math.max(newSpan, SHORTEST);
  end = span === null || newEnd === null || newEnd >= now ? null : Math.max(newEnd, span);
  dirty = true;
  draw();
}

function zoom(factor) {
  const [first, last] = range();
  const width = (last - first) * factor;
  view(width, end === null ? null : (first + last + width) / 2);
}

function pan(share) {
  const [first, last] = range();
  if (span !== null) view(span, last + share * (last - first));
}

function pens() {
  const loop = loops[byId("trend-loop").selectedIndex];
  const percent = loop.drives.length > 0;
  const outputs = (percent ? loop.drives.slice(0, OUTPUT_PENS.length) : [loop.cv]).map((tag, index) => ({
    tag, label: percent ? tag : "output", units: percent ? "%" : loop.output_unit, axis: "y2", percent, ...OUTPUT_PENS[index],
  }));
  return [
    { tag: loop.sp, label: "set point", units: loop.unit, colour: "quiet", dash: "dash", axis: "y" },
    { tag: loop.pv, label: loop.pv, units: loop.unit, colour: "pen", width: 2, axis: "y" },
    ...outputs,
  ].filter((pen) => pen.tag);
}

function timeAxis([first, last]) {
  const least = ((last - first) * 100) / Math.max(chart.clientWidth, 480);
  const step = TICKS.find((each) => each >= least) ?? 86400 * Math.ceil(least / 86400);
  const tickvals = [];
  for (let tick = Math.ceil(first / step) * step; tick <= last; tick += step) tickvals.push(tick);
  return { range: [first, last], tickvals, ticktext: tickvals.map(duration), anchor: "y2" };
}

// Never so close that a sensor's noise fills the chart.
function valueRange(columns) {
  const values = columns.flat().filter((value) => value !== null);
  if (!values.length) return [0, 1];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const half = Math.max((high - low) * 0.56, Math.abs(high + low) * 0.01, 0.5);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

// The library reads markup in its labels, so it is given none of the rig's text.
function plot(shown, data, times) {
  plotted = { shown, data };
  const traces = shown.map((pen, index) => ({
    x: data.time, y: data.values[index], yaxis: pen.axis, mode: "lines",
    line: { color: colour(pen.colour), width: pen.width ?? 1.4, dash: pen.dash },
    hoverinfo: "none",
  }));
  const on = (axis) => data.values.filter((_, index) => shown[index].axis === axis);
  const axis = { gridcolor: colour("grid"), zeroline: false, showline: true, mirror: true, linecolor: colour("rule") };
  const outputs = shown.at(-1)?.percent ? { range: [-6, 106], tickvals: [0, 50, 100] } : { range: valueRange(on("y2")) };
  const layout = {
    width: chart.clientWidth, height: chart.clientHeight,
    margin: { l: 42, r: 22, t: 4, b: 24 }, showlegend: false, hovermode: "x",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls the page
    paper_bgcolor: colour("card"), plot_bgcolor: colour("well"),
    font: { color: colour("quiet"), family: "system-ui, sans-serif", size: 12 },
    xaxis: { ...axis, ...timeAxis(times) },
    yaxis: { ...axis, domain: [0.31, 1], fixedrange: true, range: valueRange(on("y")) },
    yaxis2: { ...axis, domain: [0, 0.26], fixedrange: true, ...outputs },
  };
  return Plotly.react(chart, traces, layout, { displayModeBar: false, doubleClick: false, showTips: false });
}

async function draw() {
  if (busy || dragging || document.hidden || !loops.length) return;
  const [shown, times] = [pens(), range()];
  const pixel = (times[1] - times[0]) / chart.clientWidth;
  const moved = end === null && Math.abs(now - drawn.now) >= pixel && performance.now() - drawn.at > 900;
  if (!(dirty || moved)) return;
  [busy, dirty, drawn] = [true, false, { at: performance.now(), now }];
  press(byId("live"), end === null);
  press(byId("all"), span === null);
  const query = new URLSearchParams(shown.map((pen) => ["tag", pen.tag]));
  const where = `from=${times[0]}&to=${times[1]}&points=${2 * chart.clientWidth}`;
  try {
    const [data] = await Promise.all([get(`trend?${query}&${where}`), loadLibrary()]);
    const first = !chart.on;
    if (dragging) dirty = true;
    else await plot(shown, data, times);
    if (first && chart.on) listen();
  } catch {
    dirty = true; // the page says so when the server is away
  }
  busy = false;
}

// Every pen's value under the pointer, with its name.
function showHover({ points: [{ x }], event }) {
  const { shown, data } = plotted;
  const row = data.time.findIndex((time) => time >= x);
  const lines = shown.map((pen, index) => el("div", {}, `${pen.label} `, el("b", {}, figure(data.values[index][row] ?? undefined)), ` ${unit(pen.units)}`));
  const [box, frame] = [byId("hover"), chart.getBoundingClientRect()];
  box.replaceChildren(el("div", { class: "quiet" }, duration(x)), ...lines);
  box.hidden = false;
  const at = event.clientX - frame.left;
  box.style.left = `${at > frame.width / 2 ? at - box.offsetWidth - 12 : at + 12}px`;
}

function listen() {
  chart.append(el("div", { id: "hover", hidden: "" }));
  chart.on("plotly_hover", showHover);
  chart.addEventListener("pointerleave", () => (byId("hover").hidden = true));
  chart.on("plotly_relayout", ({ "xaxis.range[0]": first, "xaxis.range[1]": last }) => {
    if (last > first) view(last - first, last);
  });
  chart.on("plotly_doubleclick", () => view(null, null));
}

function showLegend() {
  const key = (pen) => el("i", { style: `border-color: var(--${pen.colour}); border-top-style: ${{ dash: "dashed", dot: "dotted" }[pen.dash] ?? "solid"}` });
  byId("legend").replaceChildren(...pens().map((pen) => el("span", {}, key(pen), `${pen.label} ${unit(pen.units)}`)));
  dirty = true;
}

export function trend(rig) {
  loops = rig.loops;
  const choice = byId("trend-loop");
  choice.replaceChildren(...loops.map((loop) => el("option", {}, loop.name)));
  choice.hidden = loops.length < 2;
  byId("csv").download = `${rig.name}.csv`;
  showLegend();
  return {
    show(state) {
      if (state.time < now) [span, end, dirty] = [null, null, true]; // another server's history
      now = state.time;
      draw();
    },
  };
}

byId("trend-loop").onchange = showLegend;
byId("zoom-in").onclick = () => zoom(0.5);
byId("zoom-out").onclick = () => zoom(2);
byId("earlier").onclick = () => pan(-0.5);
byId("later").onclick = () => pan(0.5);
byId("live").onclick = () => view(span, null);
byId("all").onclick = () => view(null, null);
chart.addEventListener("pointerdown", () => (dragging = true));
for (const name of ["pointerup", "pointercancel", "blur"]) addEventListener(name, () => (dragging = false));
new ResizeObserver(() => (dirty = true)).observe(chart);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => (dirty = true));
