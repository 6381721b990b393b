// A box for a number, which follows the board until the operator types in it.

import { tell } from "./api.js";
import { el } from "./dom.js";
import { exact, labelled, parsed } from "./words.js";

export function numberBox(label, attributes = {}) {
  // Not of the type "number": a browser drops a comma from that, and 20,5 becomes 205.
  const box = el("input", { type: "text", autocomplete: "off", spellcheck: "false", "aria-label": label, ...attributes });
  // A phone's pad of digits may have no minus.
  box.allowMinus = (allowed) => (box.inputMode = allowed ? "text" : "decimal");
  box.isEdited = () => box.classList.contains("edited");
  let known;
  let selecting = false; // from a click in the box until its first change, it holds still
  let keptUntil = 0; // a value that was applied stands until the board's news of it has come
  const refresh = () => performance.now() >= keptUntil && box.value !== exact(known) && (box.value = exact(known));
  box.follow = (value) => {
    known = value;
    if (!box.isEdited() && !(box === document.activeElement && selecting)) refresh();
  };
  box.release = (applied = false) => {
    box.classList.remove("edited");
    keptUntil = applied ? performance.now() + 1000 : 0;
    selecting = false;
    refresh();
  };
  // A moment without data must not take the box from under the operator's fingers.
  box.enable = (enabled) => (box.disabled = !(enabled || box.isEdited() || box === document.activeElement));
  // Undefined, with a message, if it holds no number. An empty box is not 0.
  box.read = () => {
    if (Number.isFinite(parsed(box.value))) return parsed(box.value);
    tell(`${label.split(", ")[0]} must be a number, such as 20.5 or 1200, with no mark between the thousands`, true);
  };
  box.addEventListener("focus", () => (selecting = true));
  box.addEventListener("input", () => box.classList.add("edited"));
  box.addEventListener("keydown", (event) => event.key === "Escape" && box.release());
  return box;
}

export function form(attributes, submit, ...children) {
  const submitted = (event) => {
    event.preventDefault();
    submit();
  };
  return el("form", { ...attributes, novalidate: "", submit: submitted }, ...children);
}

// A label, a box and a button. `send` is given the number. Until then, the row says that it is not in use.
export function entry(label, send, units = "") {
  const [box, button] = [numberBox(label), el("button", {}, "Set")];
  const submit = async () => {
    const value = box.read();
    if (value !== undefined) row.sent(value, await send(value));
  };
  const name = el("span", {}, labelled(label, units), el("small", { class: "unsent" }, "Not set yet"));
  const row = form({ class: "row entry" }, submit, name, box, button);
  row.box = box;
  row.sent = (value, applied) => parsed(box.value) === value && box.release(applied);
  row.show = (value, enabled) => {
    button.disabled = !enabled;
    box.enable(enabled);
    box.follow(value);
  };
  return row;
}
