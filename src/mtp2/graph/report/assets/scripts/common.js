// Small helpers for numbers, text and elements. Users' text reaches the page only as text nodes.
"use strict";

const SMALLEST_Q = 1e-30;

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const indices = (length) => Array.from({ length }, (_, k) => k);
const count = (value) => value.toLocaleString("en-US");
const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
const outOf = (part, whole, noun) => `${part < whole ? `${count(part)} of ` : ""}${counted(whole, noun)}`;
const orDash = (format) => (value) => (Number.isFinite(value) ? format(value) : "–");
const decimal = orDash((value) => (value === 0 ? "0" : Math.abs(value) >= 1000 ? count(Math.round(value)) : value.toPrecision(3)));
const percent = orDash((value) => `${Math.round(100 * value)}%`);
const probability = orDash((value) => (value < SMALLEST_Q ? `< ${SMALLEST_Q}` : value < 1e-3 ? value.toExponential(1) : value.toPrecision(2)));

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

function element(tag, text = "", className = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function button(text, onclick, className = "") {
  return Object.assign(element("button", text, className), { onclick });
}

// Keeps the choice, if it is still among the options.
function fillSelect(select, options) {
  const chosen = select.value;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value, false, String(value) === chosen)));
}

function chooseIfOffered(select, value) {
  select.selectedIndex = Math.max(0, [...select.options].findIndex((option) => option.value === value));
}

function download(blob, extension, subject) {
  const name = [subject, frame.label].filter(Boolean).join("-").replace(/[^\p{L}\p{N}-]+/gu, "_").slice(0, 80);
  const link = Object.assign(element("a"), { href: URL.createObjectURL(blob), download: `${name}.${extension}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// Runs `work` at most once a frame, however often it is asked for.
function oncePerFrame(work) {
  let isWaiting = false;
  return () => {
    if (isWaiting) return;
    isWaiting = true;
    requestAnimationFrame(() => {
      isWaiting = false;
      work();
    });
  };
}

// Runs `work` once it has not been asked for in a while. Until it is done, `region` is marked busy.
function afterRest(region, milliseconds, work) {
  let latest;
  return () => {
    region.setAttribute("aria-busy", "true");
    clearTimeout(latest);
    const own = (latest = setTimeout(async () => {
      await work();
      if (latest === own) region.setAttribute("aria-busy", "false");
    }, milliseconds));
  };
}
