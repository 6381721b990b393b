// Tuning values: what has been typed is applied together, and Save keeps it on the board.

import { act, tell } from "./api.js";
import { byId, el, write } from "./dom.js";
import { form, numberBox } from "./fields.js";

export function settings(rig) {
  const boxes = new Map();
  const blocks = Object.entries(rig.settings);
  const groups = blocks.map(([, labels]) => {
    const rows = Object.entries(labels).map(([tag, label]) => {
      boxes.set(tag, numberBox(label, { name: tag }));
      return el("label", { class: "row", title: tag }, el("span", {}, label), boxes.get(tag));
    });
    return el("div", { class: "rows" }, rows);
  });
  const choose = () => groups.forEach((group, index) => (group.hidden = index !== choice.selectedIndex));
  const choice = el("select", { "aria-label": "Block", change: choose }, blocks.map(([name]) => el("option", {}, name)));
  choice.hidden = blocks.length < 2;
  choose();

  const edited = () => [...boxes].filter(([, box]) => box.isEdited());
  // A value that looks like a slip is applied only at a second press, and only as it was typed.
  let afterWarning;
  const [why, anyway] = [el("p"), el("button", { type: "button", click: () => afterWarning() }, "Apply anyway")];
  const undo = el("button", { type: "button", click: () => (edited().forEach(([, box]) => box.release()), (warning.hidden = true)) }, "Put back");
  const warning = el("div", { class: "warning rows", role: "alert", hidden: "" }, why, el("div", { class: "switches" }, undo, anyway));
  const warn = (then) => (text) => {
    write(why, `Not applied yet. ${text}`);
    afterWarning = then;
    warning.hidden = false;
    warning.scrollIntoView({ block: "nearest" });
  };
  const apply = async (confirmed, again) => {
    warning.hidden = true;
    const typed = edited();
    const changes = typed.map(([tag, box]) => [tag, box.read()]);
    if (changes.some(([, value]) => value === undefined)) return false;
    const order = { changes: Object.fromEntries(changes), confirmed };
    if (typed.length && !(await act("settings", order, warn(again)))) return false;
    for (const [, box] of typed) box.release(true);
    return true;
  };
  const submit = (confirmed = false) => (edited().length ? apply(confirmed, () => submit(true)) : tell("Nothing has been changed"));
  const save = async (confirmed = false) => (await apply(confirmed, () => save(true))) && act("save");
  const buttons = [el("button", {}, "Apply"), el("button", { type: "button", id: "save", click: () => save() }, "Save")];
  const hint = el("span", { class: "quiet" });
  byId("settings").hidden = !blocks.length;
  byId("settings").replaceChildren(
    el("div", { class: "head" }, el("h2", {}, "Tuning values"), choice),
    form({ class: "rows", input: () => (warning.hidden = true) }, submit, groups, el("div", { class: "row" }, hint, buttons), warning),
  );
  return {
    show({ settings: values }, enabled) {
      for (const [tag, box] of boxes) {
        box.follow(values[tag]);
        box.enable(enabled);
      }
      for (const button of [...buttons, anyway]) button.disabled = !enabled;
      write(hint, edited().length ? "What you typed is not applied yet." : "Save keeps them over a restart.");
      if (!edited().length) warning.hidden = true;
    },
  };
}
