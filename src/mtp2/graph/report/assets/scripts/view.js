// A window on the layout: its size, its centre, and its pixels a unit, the same on both axes.

const BOUNDS = ["x", "y"].map((axis) => extent(allNodes.length ? [...nodes[axis], ...data.discs.flatMap((disc) => [disc[axis] - disc.radius, disc[axis] + disc.radius])] : [0]));

class View {
  constructor(width, height, x, y, scale) {
    Object.assign(this, { width, height, x, y, scale });
  }

  // With two sides the names stand beside the nodes, and need room there.
  static whole(width, height) {
    const [[left, right], [bottom, top]] = BOUNDS;
    const beside = data.headings.length ? Math.min(extent(nodes.label.map((label) => textWidth(label, 13)))[1], width / 4) : 0;
    const margin = Math.min(70, width / 12);
    const scale = Math.min((width - margin - 2 * beside) / (right - left + 1), (height - 70) / (top - bottom + 1), 130);
    return new View(width, height, (left + right) / 2, (bottom + top) / 2, scale);
  }

  // Relative to the whole graph, so that it means the same on another screen.
  get zoom() {
    return this.scale / View.whole(this.width, this.height).scale;
  }

  at(x, y, zoom) {
    const { scale } = View.whole(this.width, this.height);
    const [insideX, insideY] = [x, y].map((value, axis) => clamp(value, ...BOUNDS[axis]));
    return new View(this.width, this.height, insideX, insideY, clamp(zoom * scale, scale / 4, 400));
  }

  resized(width, height) {
    return View.whole(width, height).at(this.x, this.y, this.zoom);
  }

  // Magnified, with what was at the pixel `from` brought to the pixel `to`.
  moved(factor, from = [this.width / 2, this.height / 2], to = from) {
    const { width, height, scale } = this.at(this.x, this.y, this.zoom * factor);
    const shift = (axis, size) => (from[axis] - size / 2) / this.scale - (to[axis] - size / 2) / scale;
    return this.at(this.x + shift(0, width), this.y - shift(1, height), this.zoom * factor);
  }

  place(x, y) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  pixel(node) {
    return this.place(nodes.x[node], nodes.y[node]);
  }

  shows(node) {
    const [x, y] = this.pixel(node);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  // False only if the whole line lies beyond one side.
  mayShow([x1, y1, x2, y2], margin) {
    const overlaps = (a, b, size) => Math.max(a, b) >= -margin && Math.min(a, b) <= size + margin;
    return overlaps(x1, x2, this.width) && overlaps(y1, y2, this.height);
  }

  segment([i, j]) {
    return [...this.pixel(i), ...this.pixel(j)];
  }

  radius(node) {
    const importance = clamp((nodes.prominence[node] / nodes.typical) ** 0.3, nodes.areFiltered ? 0.55 : 0.7, 1.5);
    return clamp(0.22 * this.scale, nodes.areFiltered && nodes.prominence[node] ? 3 : 1.75, 10) * importance;
  }

  nodeAt([x, y], reach, among) {
    return nearest(among, reach, (node) => {
      const [nodeX, nodeY] = this.pixel(node);
      return Math.hypot(nodeX - x, nodeY - y) - this.radius(node);
    });
  }

  pairAt([x, y], reach, pairs) {
    return nearest(pairs, reach, (pair) => {
      const [fromX, fromY, toX, toY] = this.segment(pair);
      const [dx, dy] = [toX - fromX, toY - fromY];
      const along = clamp(((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy), 0, 1);
      return Math.hypot(fromX + along * dx - x, fromY + along * dy - y);
    });
  }
}

function nearest(items, reach, distanceTo) {
  let [found, least] = [null, reach];
  for (const item of items) {
    const distance = distanceTo(item);
    if (distance < least) [found, least] = [item, distance];
  }
  return found;
}
