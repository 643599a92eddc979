// How each kind of edge, change and node looks. The picture and its key both draw with these.

const STRENGTH_LEVELS = 5;
const STRENGTH_STEP = Number((data.strong / STRENGTH_LEVELS).toPrecision(1));

const levelOf = (edge) => Math.min(Math.floor(Math.abs(edges.partial_correlation[edge] || 0) / STRENGTH_STEP), STRENGTH_LEVELS - 1);

function edgeStyle(kind, level, colour, view, theme) {
  const width = (0.8 + 0.6 * level) * clamp(view.scale / 20, 0.4, 1.5);
  if (kind === "negative") return { colour: theme.ink, width, dashes: [3 + 2 * width, 2.5 + width] };
  if (kind === "connecting") return { colour: theme.ink, width: 1.5, dashes: [0.01, 4], cap: "round" };
  return { colour, width };
}

// A broad band under the edge, which keeps its own look.
function markStyle(isRise, view, theme) {
  const width = clamp(view.scale / 5, 4, 10);
  return { colour: isRise ? theme.rise : theme.fall, width, opacity: isRise ? 0.55 : 0.8, dashes: isRise ? [] : [2, 2] };
}

function strokeAttributes({ colour, width, opacity = 1, dashes = [], cap = "butt" }) {
  const pattern = dashes.map((length) => length.toFixed(2)).join(" ") || "none";
  return { stroke: colour, "stroke-width": width, "stroke-opacity": opacity, "stroke-dasharray": pattern, "stroke-linecap": cap };
}

const OUTLINES = {
  diamond: [[0, -1.35], [1.35, 0], [0, 1.35], [-1.35, 0]],
  cross: [[0, -0.4], [0.7, -1.1], [1.1, -0.7], [0.4, 0], [1.1, 0.7], [0.7, 1.1], [0, 0.4], [-0.7, 1.1], [-1.1, 0.7], [-0.4, 0], [-1.1, -0.7], [-0.7, -1.1]],
};

const shapeOf = (node) => (isSetAside(node) ? "cross" : isFlipped(node) ? "diamond" : "circle");

function symbol(shape, [x, y], radius, attributes) {
  if (shape === "circle") return svg("circle", { class: shape, cx: x, cy: y, r: radius, ...attributes });
  const points = OUTLINES[shape].map(([dx, dy]) => `${(x + dx * radius).toFixed(2)},${(y + dy * radius).toFixed(2)}`);
  return svg("polygon", { class: shape, points: points.join(" "), ...attributes });
}
