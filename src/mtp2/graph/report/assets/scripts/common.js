// The page's data and small helpers. Names reach the page only through textContent.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent, (_, value) => (value?.typed ? unpacked(value) : value));
const { nodes } = data;
// The graph that is shown, and its edges. A page of one graph has one frame.
let frame, edges;
const SMALLEST_Q = 1e-30;
const INK = "#1c2430";
const MUTED = "#66707e";
const GREY = "#a9b1bc";
const FONT = getComputedStyle(document.body).fontFamily;

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const indices = (length) => Array.from({ length }, (_, k) => k);
const count = (value) => value.toLocaleString("en-US");
const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
const orDash = (format) => (value) => (Number.isFinite(value) ? format(value) : "–");
const decimal = orDash((value) => (value === 0 ? "0" : value >= 1000 ? count(Math.round(value)) : value.toPrecision(3)));
const percent = orDash((value) => `${Math.round(100 * value)}%`);
const probability = orDash((value) => (value < SMALLEST_Q ? `< ${SMALLEST_Q}` : value < 1e-3 ? value.toExponential(1) : value.toPrecision(2)));
const isPresent = (node) => frame.degree[node] >= 0;

function unpacked({ typed, bytes }) {
  const text = atob(bytes);
  const raw = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) raw[k] = text.charCodeAt(k);
  return new { Float32: Float32Array, Int16: Int16Array, Int32: Int32Array }[typed](raw.buffer);
}

function useFrame(position) {
  frame = data.frames[position];
  edges = frame.edges;
}

// The pair's row among the edges of a frame, or -1.
function edgeBetween({ edges: { i, j } }, [a, b]) {
  for (let edge = 0; edge < i.length; edge++) if ((i[edge] === a && j[edge] === b) || (i[edge] === b && j[edge] === a)) return edge;
  return -1;
}

// Each node's degree over all the frames, so that names and sizes hold still between them.
nodes.prominence = nodes.name.map((_, node) => data.frames.reduce((sum, each) => sum + Math.max(each.degree[node], 0), 0) / data.frames.length);

function shortened(text, most) {
  const characters = [...text.replace(/\s+/g, " ")];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : characters.join("");
}

// Keeps the choice, if it is still among the options.
function fillSelect(select, options) {
  const chosen = select.value;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value, false, String(value) === chosen)));
}

// Plotly reads tags and entities in its text, and saves pictures through XML, which has no control characters.
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
const plotlyText = (text) => text.replace(/[&<>]/g, (character) => ENTITIES[character]).replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, " ");

function element(tag, text = "", className = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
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
