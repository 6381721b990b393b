// Numbers and times, as an operator reads and writes them.

export function figure(value, units = "", positions = null) {
  if (value === undefined) return "–";
  if (value === null) return "fault";
  if (typeof value === "boolean" || positions) return (positions ?? ["off", "on"])[Number(Boolean(value))];
  if (typeof value === "string") return value;
  if (Math.abs(value) >= 1e7) return value.toExponential(2);
  if (units === "rpm") return value.toFixed(0);
  return value.toFixed(value !== 0 && Math.abs(value) < 2 ? 2 : 1).replace(/^-(0\.0+)$/, "$1");
}

export const exact = (value) => (typeof value === "number" ? String(+value.toPrecision(Math.abs(value) < 10 ? 4 : 5)) : "");

// A comma is a decimal mark too. NaN for anything else, and for 1,200, which could mean two things.
export function parsed(text) {
  const plain = text.trim().replace("−", "-");
  const isNumber = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(plain) && !/^[-+]?[1-9]\d{0,2},\d{3}$/.test(plain);
  return isNumber ? Number(plain.replace(",", ".")) : NaN;
}

export const unit = (text) => (text === "C" || text === "F" ? `°${text}` : text === "on/off" ? "" : (text ?? ""));

export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two((whole / 60) % 60)}:${two(whole % 60)}`;
}

export const labelled = (label, units) => (unit(units) ? `${label}, ${unit(units)}` : label);

// A line does not break between a number and its unit.
export const unbroken = (text) => text.replace(/(\d) ([°%])/g, "$1\u00a0$2");

export const timeOfDay = (clock) => new Date(clock * 1000).toLocaleTimeString([], { hourCycle: "h23" });

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sentence = (text) => text.replace(/([^.!?…])$/, "$1.");
