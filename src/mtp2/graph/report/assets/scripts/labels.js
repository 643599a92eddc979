// Names over the picture: as many as fit without overlap, the most important first.

const MAX_LABEL_LENGTH = 28;
const CELL = 3;

class Labels {
  constructor(layer, network) {
    this.layer = layer;
    this.network = network;
    this.placed = [];
    // Ties are scattered, or the labels of a grid would all be in its first rows.
    const priority = nodes.prominence.map((degree, node) => degree + ((node * 0.6180339887) % 1));
    this.byDegree = indices(nodes.name.length).sort((a, b) => priority[b] - priority[a]);
    this.ruler = document.createElement("canvas").getContext("2d");
  }

  place(focus) {
    const { network } = this;
    this.fontSize = Math.round(clamp(8 + network.view.scale / 10, 11, 16));
    this.ruler.font = `500 ${this.fontSize}px ${FONT}`;
    const candidates = (focus ? [...focus.nodes] : this.byDegree).filter((node) => isPresent(node) && network.isOnScreen(node));
    const isCrowded = candidates.length > 400;
    const space = new Occupancy(network.width, network.height);
    const margin = isCrowded ? 11 : 0;
    this.placed = [];
    for (const node of candidates.slice(0, 1500)) {
      const label = this.fit(node, space, margin);
      if (label) this.placed.push(label);
      if (isCrowded && this.placed.length === 120) break;
    }
    this.layer.style.fontSize = `${this.fontSize}px`;
    this.layer.replaceChildren(...this.placed.map(({ node, text }) => element("span", text, node === focus?.centre ? "selected" : "")));
    this.move();
  }

  // Tries above the node and then below it. With two sides, the name goes on the outside.
  fit(node, space, margin) {
    const text = shortened(nodes.name[node], MAX_LABEL_LENGTH);
    const [halfWidth, halfHeight] = [this.ruler.measureText(text).width / 2, this.fontSize / 2 - 1];
    const [x, y] = this.network.pixel(node);
    const radius = this.network.diameter(node) / 2;
    const outward = data.headings.length ? Math.sign(nodes.x[node]) * (radius + halfWidth + 3) : 0;
    const dx = clamp(x + outward, halfWidth + 2, this.network.width - halfWidth - 2) - x;
    const shifts = outward ? [0] : [-1, 1].map((way) => way * (radius + halfHeight + 1));
    const dy = shifts.find((shift) => space.claim(x + dx, y + shift, halfWidth + margin + 1, halfHeight + margin / 2));
    return dy === undefined ? null : { node, text, dx, dy };
  }

  move() {
    this.placed.forEach(({ node, dx, dy }, k) => {
      const [x, y] = this.network.pixel(node);
      Object.assign(this.layer.children[k].style, { left: `${x + dx}px`, top: `${y + dy}px` });
    });
  }

  // The same labels for Plotly to draw into a saved picture.
  annotations() {
    const shadow = "1px 1px 1px #fff, -1px -1px 1px #fff, 1px -1px 1px #fff, -1px 1px 1px #fff";
    return this.placed.map(({ node, text, dx, dy }) => ({
      x: nodes.x[node],
      y: nodes.y[node],
      xshift: dx,
      yshift: -dy,
      text: plotlyText(text),
      showarrow: false,
      font: { size: this.fontSize, shadow },
    }));
  }
}

class Occupancy {
  constructor(width, height) {
    this.columns = Math.ceil(width / CELL) + 1;
    this.rows = Math.ceil(height / CELL) + 1;
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  // Takes the box if all of it is free.
  claim(x, y, halfWidth, halfHeight) {
    const [left, right] = [x - halfWidth, x + halfWidth].map((end) => clamp(Math.round(end / CELL), 0, this.columns));
    const [top, bottom] = [y - halfHeight, y + halfHeight].map((end) => clamp(Math.round(end / CELL), 0, this.rows));
    const strips = indices(bottom - top).map((k) => (top + k) * this.columns).map((start) => this.taken.subarray(start + left, start + right));
    if (strips.some((strip) => strip.includes(1))) return false;
    for (const strip of strips) strip.fill(1);
    return true;
  }
}
