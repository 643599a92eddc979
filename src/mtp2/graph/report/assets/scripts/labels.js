// Where the names go: as many as fit, the most important first, and never over a selected edge.

const CELL = 2;
const MAX_COVER = 0.15; // Names that would cover more of the picture are thinned out.
const MAX_TRIED = 1500;
const MAX_AVOIDED_LINES = 400;
const MAX_NAMED_IN_FULL = 400;
const MAX_NAMED_IF_DENSE = 120;
// Above, below, right, left, and the corners.
const DIRECTIONS = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
// Ties are scattered, or the labels of a grid would all be in its first rows.
const priorityOf = (node) => nodes.prominence[node] + ((node * 0.6180339887) % 1);
const BY_PRIORITY = [...allNodes].sort((a, b) => priorityOf(b) - priorityOf(a));

const labelSize = (view) => Math.round(clamp(8 + view.scale / 10, 11, 15));
const labelOf = (node) => nodes.label[node] + (isFlipped(node) ? " (−)" : "");

// Each label has its `node`, its `text` and `weight`, and the `x` and `y` of its middle.
function placeLabels({ focus, marks, edges: shown }, view) {
  const changed = new Set(marks.flatMap((mark) => mark.pair));
  const wanted = focus ? [...focus.nodes] : [...new Set([...changed, ...BY_PRIORITY])];
  const candidates = wanted.filter((node) => isPresent(node) && view.shows(node));
  const [taken, dots, lines] = indices(3).map(() => new Occupancy(view));
  if (focus?.isClose) for (const pair of focus.pairs) taken.takeLine(view.segment(pair));
  for (const node of candidates) dots.take([...view.pixel(node), 0.8 * view.radius(node), 0.8 * view.radius(node)]);
  const pairs = [...marks.map((mark) => mark.pair), ...(focus?.edges ?? shown).slice(0, MAX_AVOIDED_LINES).map((edge) => endsOf(edge))];
  for (const pair of pairs.slice(0, MAX_AVOIDED_LINES)) lines.takeLine(view.segment(pair));

  const wishes = candidates.slice(0, MAX_TRIED).map((node) => {
    const [text, weight] = [labelOf(node), node === focus?.centre ? "bold" : "normal"];
    return { node, text, weight, width: textWidth(text, labelSize(view), weight) };
  });
  const widths = wishes.reduce((sum, { width }) => sum + width, 0);
  const isDense = candidates.length > MAX_NAMED_IN_FULL;
  const isCrowded = isDense || widths * labelSize(view) > MAX_COVER * view.width * view.height;
  // Where all names could fit, each seeks a clear place first, and at last covers a dot rather than be left out.
  const rounds = isDense ? [[taken]] : isCrowded ? [[taken, dots]] : [[taken, dots, lines], [taken, dots], [taken]];
  const margin = isDense ? 22 : isCrowded ? 4 : 0;
  const placed = new Map();
  for (const obstacles of rounds) {
    for (const wish of wishes.filter(({ node }) => !placed.has(node))) {
      const box = boxesAround(wish, view).find((each) => obstacles.every((space) => space.isFree(each)));
      if (!box || (isDense && placed.size === MAX_NAMED_IF_DENSE)) continue;
      const [x, y, halfWidth, halfHeight] = box;
      taken.take([x, y, halfWidth + margin, halfHeight + margin / 2]);
      placed.set(wish.node, { ...wish, x, y });
    }
  }
  return [...placed.values()];
}

// A box is its middle and half its sizes. With two sides, a name goes on the outside.
function boxesAround({ node, width }, view) {
  const [halfWidth, halfHeight] = [width / 2 + 2, labelSize(view) / 2 - 0.5];
  const [x, y] = view.pixel(node);
  const inside = (middle) => clamp(middle, halfWidth, view.width - halfWidth);
  const directions = data.headings.length ? [[Math.sign(nodes.x[node]), 0], ...DIRECTIONS.slice(0, 2)] : DIRECTIONS;
  return directions
    .map(([dx, dy]) => {
      const gap = (view.radius(node) * (isFlipped(node) ? 1.3 : 1) + 2.5) / Math.hypot(dx, dy);
      return [dx ? x + dx * (gap + halfWidth - 1) : inside(x), y + dy * (gap + halfHeight), halfWidth, halfHeight];
    })
    .filter(([left, top]) => left === inside(left) && top >= halfHeight && top <= view.height - halfHeight);
}

class Occupancy {
  constructor({ width, height }) {
    this.columns = Math.ceil(width / CELL) + 1;
    this.rows = Math.ceil(height / CELL) + 1;
    this.cells = new Uint8Array(this.columns * this.rows);
  }

  strips([x, y, halfWidth, halfHeight]) {
    const [left, right] = [x - halfWidth, x + halfWidth].map((end) => clamp(Math.round(end / CELL), 0, this.columns));
    const [top, bottom] = [y - halfHeight, y + halfHeight].map((end) => clamp(Math.round(end / CELL), 0, this.rows));
    return indices(bottom - top).map((k) => this.cells.subarray((top + k) * this.columns + left, (top + k) * this.columns + right));
  }

  isFree(box) {
    return !this.strips(box).some((strip) => strip.includes(1));
  }

  take(box) {
    for (const strip of this.strips(box)) strip.fill(1);
  }

  takeLine([x1, y1, x2, y2]) {
    const steps = Math.ceil(Math.hypot(x2 - x1, y2 - y1) / CELL);
    for (let step = 0; step <= steps; step++) this.take([x1 + ((x2 - x1) * step) / steps, y1 + ((y2 - y1) * step) / steps, CELL, CELL]);
  }
}
