// Where the names go: as many as fit, the most important first, never over a dot or a selected edge.

const CELL = 2;
const MAX_COVER = 0.15; // Names that would cover more of the picture are thinned out.
const MAX_TRIED = 1500;
const MAX_AVOIDED_LINES = 400;
const MAX_NAMED_IN_FULL = 400;
const MAX_NAMED_IF_DENSE = 120;
const GAP = 2; // between a name and its own dot. Other dots are no nearer.
const LEADERS = [10, 20, 34, 50]; // A name with no room beside its dot stands this far off, on a line.
// Above, below, right, left, and the corners.
const DIRECTIONS = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];

const labelSize = (view) => Math.round(clamp(8 + view.scale / 10, 11, 15));
const labelOf = (node) => nodes.label[node] + (isFlipped(node) ? " (−)" : "");
const reachOf = (node, view) => view.radius(node) * (shapeOf(node) === "circle" ? 1 : 1.35);

// Each label has its `node`, its `text` and `weight`, the `x` and `y` of its middle, and perhaps a `leader`.
// `cleared` says which of the faint dots make way for them.
function placeLabels({ focus, marks, drawnEdges, drawnNodes, isFaint, discs }, view) {
  const changed = marks.flatMap((mark) => mark.pair);
  const clear = new Set(drawnNodes.filter((node) => !isFaint(node) && view.shows(node)));
  const candidates = [...new Set(focus ? focus.nodes : [...changed, ...nodes.byPriority])].filter((node) => isPresent(node) && clear.has(node));
  const [taken, written, dots, lines] = indices(4).map(() => new Occupancy(view));
  if (focus?.isClose) for (const pair of focus.pairs) taken.takeLine(view.segment(pair));
  for (const { box } of discLabels(discs, view)) taken.take(box);
  for (const node of clear) dots.takeDot(node, view.pixel(node), reachOf(node, view));
  const pairs = [...marks.map((mark) => mark.pair), ...(focus?.edges ?? drawnEdges).slice(0, MAX_AVOIDED_LINES).map((edge) => endsOf(edge))];
  for (const pair of pairs.slice(0, MAX_AVOIDED_LINES)) lines.takeLine(view.segment(pair));

  const wishes = candidates.slice(0, MAX_TRIED).map((node) => {
    const [text, weight] = [labelOf(node), node === focus?.centre ? "bold" : "normal"];
    return { node, text, weight, width: textWidth(text, labelSize(view), weight) };
  });
  const widths = wishes.reduce((sum, { width }) => sum + width, 0);
  const isDense = candidates.length > MAX_NAMED_IN_FULL;
  const isCrowded = isDense || widths * labelSize(view) > MAX_COVER * view.width * view.height;
  // Where all names could fit, each seeks a place off the lines first, and at last one further away.
  const rounds = isCrowded ? [[0, [taken]]] : [[0, [taken, lines]], ...[0, ...LEADERS].map((length) => [length, [taken]])];
  const margin = isDense ? 12 : isCrowded ? 4 : 0;
  const placed = new Map();
  for (const [length, obstacles] of rounds) {
    for (const wish of wishes.filter(({ node }) => !placed.has(node))) {
      const isOwn = ({ box, leader }) => dots.isClearOfDots(box, wish.node, length ? GAP + 1 : GAP) && (!leader || pointsAlong(leader).every((point) => written.isFree(point) && dots.isClearOfDots(point, wish.node, 0)));
      const place = placesAround(wish, view, length).find((each) => obstacles.every((space) => space.isFree(each.box)) && isOwn(each));
      if (!place || (isDense && placed.size === MAX_NAMED_IF_DENSE)) continue;
      const [x, y, halfWidth, halfHeight] = place.box;
      taken.take([x, y, halfWidth + margin, halfHeight + margin / 2]);
      written.take(place.box);
      if (place.leader) taken.takeLine(place.leader);
      placed.set(wish.node, { ...wish, x, y, leader: place.leader });
    }
  }
  const cleared = (node) => isFaint(node) && !written.isFree([...view.pixel(node), reachOf(node, view) + 2 * GAP, reachOf(node, view) + 2 * GAP]);
  return Object.assign([...placed.values()], { cleared, wanted: candidates.length });
}

// A box is its middle and half its sizes. With two sides, a name goes on the outside.
function placesAround({ node, width }, view, length) {
  const [halfWidth, halfHeight] = [width / 2 + 1, labelSize(view) / 2];
  const [x, y] = view.pixel(node);
  const inside = (middle) => clamp(middle, halfWidth, view.width - halfWidth);
  const directions = data.headings.length ? [[Math.sign(nodes.x[node]), 0], ...DIRECTIONS.slice(0, 2)] : DIRECTIONS;
  return directions
    .map(([dx, dy]) => {
      const at = (distance) => [dx, dy].map((step, axis) => [x, y][axis] + (step * (reachOf(node, view) + distance)) / Math.hypot(dx, dy));
      const [nearX, nearY] = at(GAP + length);
      return { box: [dx ? nearX + dx * halfWidth : inside(x), nearY + dy * halfHeight, halfWidth, halfHeight], leader: length ? [...at(0), nearX, nearY] : null };
    })
    .filter(({ box: [left, top] }) => left === inside(left) && top >= halfHeight && top <= view.height - halfHeight);
}

// As small boxes.
function pointsAlong([x1, y1, x2, y2], size = 1) {
  const steps = Math.max(Math.ceil(Math.hypot(x2 - x1, y2 - y1) / CELL), 1);
  return indices(steps + 1).map((step) => [x1 + ((x2 - x1) * step) / steps, y1 + ((y2 - y1) * step) / steps, size, size]);
}

const BUCKET = 32; // pixels, which is more than the reach of any dot

class Occupancy {
  constructor({ width, height }) {
    this.columns = Math.ceil(width / CELL) + 1;
    this.rows = Math.ceil(height / CELL) + 1;
    this.cells = new Uint8Array(this.columns * this.rows);
    this.dots = new Map();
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

  takeLine(segment) {
    for (const point of pointsAlong(segment, CELL)) this.take(point);
  }

  takeDot(node, [x, y], radius) {
    const key = `${Math.floor(x / BUCKET)} ${Math.floor(y / BUCKET)}`;
    if (!this.dots.has(key)) this.dots.set(key, []);
    this.dots.get(key).push({ node, x, y, radius });
  }

  isClearOfDots([x, y, halfWidth, halfHeight], own, gap) {
    const near = (middle, half) => indices(Math.ceil((2 * half) / BUCKET) + 3).map((k) => Math.floor((middle - half) / BUCKET) - 1 + k);
    const isFar = (dot) => dot.node === own || Math.hypot(Math.max(Math.abs(dot.x - x) - halfWidth, 0), Math.max(Math.abs(dot.y - y) - halfHeight, 0)) >= dot.radius + gap;
    return near(x, halfWidth).every((column) => near(y, halfHeight).every((row) => (this.dots.get(`${column} ${row}`) ?? []).every(isFar)));
  }
}
