// Talking to the server, and telling the operator how a change went.

import { byId } from "./dom.js";
import { capital, sentence } from "./words.js";

// The key is in the URL's fragment, which a browser sends to nobody.
const key = () => encodeURIComponent(new URLSearchParams(location.hash.slice(1)).get("key") ?? "");

class Refusal extends Error {
  constructor({ error, caution }) {
    super(error);
    this.caution = caution;
  }
}

async function call(path, patienceMs, options = {}) {
  const headers = { Authorization: `Bearer ${key()}`, "Content-Type": "application/json" };
  const signal = AbortSignal.timeout(patienceMs);
  const response = await fetch(`api/${path}`, { ...options, headers, signal });
  const reply = await response.json();
  if (!response.ok) throw new Refusal(reply);
  return reply.result;
}

export const get = (path) => call(path, 5000);

let fading;
let latest = 0;

export function tell(text, refused = false) {
  const box = byId("message");
  box.firstChild.textContent = sentence(text);
  box.classList.toggle("refused", refused);
  box.hidden = false;
  box.lastChild.onclick = () => (box.hidden = true);
  clearTimeout(fading);
  if (!refused && !text.endsWith("…")) fading = setTimeout(() => (box.hidden = true), 4000);
}

// Resolves to whether it was done. It is never sent twice. `warn` gets a warning that must be confirmed.
async function change(path, order, meanwhile, warn) {
  const mine = ++latest;
  tell(meanwhile);
  try {
    const done = await call(path, 40000, { method: "POST", body: JSON.stringify(order) });
    if (mine === latest) tell(path === "stop" ? "Stopped. Every output is at its safe level" : done);
    return true;
  } catch (error) {
    if (error.caution && warn) {
      if (mine === latest) byId("message").hidden = true;
      warn(error.message);
      return false;
    }
    const silent = "The server did not answer, so that may or may not have been done.";
    const why = error instanceof Refusal ? `Not done: ${error.message}` : silent;
    tell(path === "stop" ? `${sentence(why)} To be sure, cut the heater's power.` : capital(why), true);
    return false;
  }
}

export const act = (action, order = {}, warn = null) => change("do", { action, ...order }, "Sending…", warn);

export const stop = () => change("stop", {}, "Stopping…");
