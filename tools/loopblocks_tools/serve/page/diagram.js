// The rig as boxes and wires, from left to right. Feedback is dashed, and runs underneath.

import { byId, svg, write } from "./dom.js";
import { figure, unit } from "./words.js";

const NARROW = matchMedia("(max-width: 760px)").matches;
const [WIDTH, GAP] = NARROW ? [116, 28] : [180, 56];
const [HEAD, ROW, LANE, LETTER] = [26, 18, 9, 7];

const split = (tag) => (tag.includes(".") ? [tag.slice(0, tag.indexOf(".")), tag.slice(tag.indexOf(".") + 1)] : [tag, ""]);

function graph(rig) {
  const nodes = new Map();
  const add = (name, kind, more) => nodes.set(name, { name, kind, ins: [], captions: [], outs: [], column: 0, ...more });
  for (const [name, units] of Object.entries(rig.inputs)) add(name, "input", { outs: [""], units });
  Object.entries(rig.blocks).forEach(([name, kind], order) => add(name, kind, { order }));
  for (const { name } of rig.outputs) add(name, "output", { outs: [""], units: "%", order: Infinity });
  const wires = [];
  for (const [target, sources] of Object.entries(rig.wires)) {
    const [block, pin] = split(target);
    const to = nodes.get(block);
    const formula = rig.formulas[target];
    to.ins.push(pin);
    to.captions.push(formula ? `${pin} = ${formula}`.trim() : pin);
    for (const source of sources) {
      const [name, out] = split(source);
      if (!nodes.has(name)) add(name, "value");
      const from = nodes.get(name);
      if (!from.outs.includes(out)) from.outs.push(out);
      wires.push({ from, out, to, pin, back: from.order >= to.order });
    }
  }
  return { nodes: [...nodes.values()], wires };
}

function place(nodes, wires) {
  const forward = wires.filter((wire) => !wire.back);
  for (const node of nodes.filter((each) => each.order !== undefined)) {
    node.column = 1 + Math.max(0, ...forward.filter((wire) => wire.to === node).map((wire) => wire.from.column));
  }
  for (const node of nodes.filter((each) => each.order === undefined)) {
    const readers = forward.filter((wire) => wire.from === node).map((wire) => wire.to.column);
    node.column = readers.length ? Math.min(...readers) - 1 : 0;
  }
  const columns = [...new Set(nodes.map((node) => node.column))].sort((a, b) => a - b);
  const bottoms = columns.map(() => 1);
  for (const node of nodes) {
    node.column = columns.indexOf(node.column);
    node.rows = node.kind === "output" && !node.captions[0] ? 0 : node.ins.length; // those above its outputs
    node.height = HEAD + ROW * Math.max(1, node.rows + node.outs.length) + 4;
    [node.x, node.y] = [GAP / 2 + node.column * (WIDTH + GAP), bottoms[node.column]];
    bottoms[node.column] += node.height + 14;
  }
  return { width: columns.length * (WIDTH + GAP), bottom: Math.max(1, ...bottoms) };
}

const rowY = (node, row) => node.y + HEAD + ROW * (row + 0.5);

function label(x, y, text, room, attributes = {}) {
  const most = Math.floor(room / LETTER);
  const short = text.length > most ? `${text.slice(0, most - 1)}…` : text;
  return svg("text", { x, y: y + 4, ...attributes }, short, short !== text && svg("title", {}, text));
}

export function diagram(rig) {
  const { nodes, wires } = graph(rig);
  const { width, bottom } = place(nodes, wires);
  let lanes = 0;
  const paths = wires.map(({ from, out, to, pin, back }) => {
    const [x1, y1] = [from.x + WIDTH, rowY(from, from.rows + from.outs.indexOf(out))];
    const [x2, y2] = [to.x, rowY(to, to.ins.indexOf(pin))];
    let route = `C${x1 + GAP / 2} ${y1} ${x2 - GAP / 2} ${y2} ${x2 - 6} ${y2}`;
    if (back || to.column !== from.column + 1) {
      const aside = (GAP / 14) * (2.5 + (lanes % 5));
      route = `h${aside}V${bottom + LANE * lanes++}H${x2 - aside}V${y2}H${x2}`;
    }
    const arrow = svg("path", { class: "arrow", d: `M${x2} ${y2}l-7 -3.5v7z` });
    return [svg("path", { d: `M${x1} ${y1}${route}`, class: back ? "back" : "" }), arrow];
  });
  const live = [];
  const boxes = nodes.map((node) => {
    const [left, right, end] = [node.x + 8, node.x + WIDTH - 8, { "text-anchor": "end" }];
    const isBlock = Number.isFinite(node.order);
    const kind = NARROW && (!isBlock || node.name.length + node.kind.length > 12) ? "" : node.kind;
    const outs = node.outs.map((pin, row) => {
      const y = rowY(node, node.rows + row);
      const value = label(right, y, "", 0, { ...end, class: "value" });
      live.push([value, pin ? `${node.name}.${pin}` : node.name, pin, pin ? "" : unit(node.units).slice(0, 8)]);
      return value;
    });
    return [
      svg("rect", { x: node.x, y: node.y, width: WIDTH, height: node.height, rx: isBlock ? 2 : 12 }),
      label(left, node.y + 15, node.name, WIDTH - 20 - kind.length * LETTER, { class: "title" }),
      label(right, node.y + 15, kind, WIDTH, end),
      node.captions.map((text, row) => label(left, rowY(node, row), text, WIDTH - 8)),
      outs,
    ];
  });
  const height = bottom + LANE * lanes;
  // It shrinks to fit while it stays legible, and scrolls beyond that.
  const size = { viewBox: `0 0 ${width} ${height}`, style: `max-width: ${width}px; min-width: ${0.75 * width}px` };
  byId("drawing").replaceChildren(svg("svg", { ...size, role: "img", "aria-label": "The rig's blocks and wires" }, paths, boxes));
  return {
    show({ values }) {
      for (const [text, tag, pin, units] of live) {
        const number = Object.hasOwn(values, tag) ? `${figure(values[tag], units, rig.switches[tag])} ${typeof values[tag] === "number" ? units : ""}` : "";
        write(text, `${pin} ${number}`.trim());
      }
    },
  };
}
