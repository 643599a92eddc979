// The picture of the graph: Plotly's traces, and the view that maps positions to pixels.

const STRENGTH_LEVELS = 5;
const MAX_SVG_EDGES = 20000;
const ABSENT = "#eceef2";
const STRONGER = "#00875a";
const WEAKER = "#d1242f";
const NEGATIVE = "#1b1b1b";

// WebGL emulated on the processor is slower than SVG.
function hasFastWebGL() {
  const options = { failIfMajorPerformanceCaveat: true };
  const context = document.createElement("canvas").getContext("webgl", options);
  if (!context) return false;
  const info = context.getExtension("WEBGL_debug_renderer_info");
  const renderer = info ? context.getParameter(info.UNMASKED_RENDERER_WEBGL) : "";
  return !/swiftshader|llvmpipe|software/i.test(renderer);
}

class Network {
  constructor(container, onMove) {
    this.container = container;
    this.onMove = onMove;
    const isLarge = nodes.name.length > 2000 || data.frames.some((each) => each.edges.i.length > 15000);
    this.type = isLarge && hasFastWebGL() ? "scattergl" : "scatter";
    // SVG pays for every shape, so a large graph is drawn only where it is in view.
    this.isCropped = isLarge && this.type === "scatter";
    this.typicalDegree = nodes.prominence.reduce((sum, degree) => sum + degree, 0) / nodes.name.length || 1;
    this.measure();
    this.frame(indices(nodes.name.length));
  }

  measure() {
    this.width = Math.max(this.container.clientWidth, 100);
    this.height = Math.max(this.container.clientHeight, 100);
  }

  // The view is a centre and a number of pixels a unit, the same on both axes.
  frame(members) {
    const [[left, right], [bottom, top]] = [nodes.x, nodes.y].map((axis) => extent(members.length ? members.map((k) => axis[k]) : [0]));
    const scale = Math.min((this.width - 70) / (right - left + 1), (this.height - 70) / (top - bottom + 1), 130);
    this.view = { x: (left + right) / 2, y: (bottom + top) / 2, scale };
  }

  pixel(node) {
    const { x, y, scale } = this.view;
    return [this.width / 2 + (nodes.x[node] - x) * scale, this.height / 2 - (nodes.y[node] - y) * scale];
  }

  isOnScreen(node, margin = 0) {
    const [x, y] = this.pixel(node);
    return x >= -margin && x <= this.width + margin && y >= -margin && y <= this.height + margin;
  }

  drawableEdges(wanted) {
    if (!this.isCropped) return wanted;
    const isNear = nodes.name.map((_, node) => this.isOnScreen(node, 60));
    return wanted.filter((edge) => isNear[edges.i[edge]] || isNear[edges.j[edge]]).slice(0, MAX_SVG_EDGES);
  }

  diameter(node) {
    const importance = clamp((nodes.prominence[node] / this.typicalDegree) ** 0.3, 0.7, 1.5);
    return clamp(0.44 * this.view.scale, 3.5, 20) * importance;
  }

  nodeAt(x, y) {
    let [nearest, least] = [null, Infinity];
    for (let node = 0; node < nodes.name.length; node++) {
      const [nodeX, nodeY] = this.pixel(node);
      const distance = Math.hypot(nodeX - x, nodeY - y);
      if (distance < least) [nearest, least] = [node, distance];
    }
    return nearest !== null && least <= this.diameter(nearest) / 2 + 5 ? nearest : null;
  }

  // The nearest of these pairs of nodes, if its line passes within a few pixels.
  pairAt(x, y, pairs) {
    let [nearest, least] = [null, 5];
    for (const pair of pairs) {
      const [[fromX, fromY], [toX, toY]] = pair.map((node) => this.pixel(node));
      const [dx, dy] = [toX - fromX, toY - fromY];
      const along = clamp(((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy), 0, 1);
      const distance = Math.hypot(fromX + along * dx - x, fromY + along * dy - y);
      if (distance < least) [nearest, least] = [pair, distance];
    }
    return nearest;
  }

  // `picture` has the colouring, the visible edges, the marked changes and, if any, what is in focus.
  async draw(picture) {
    const { focus, colouring, marks } = picture;
    // Beside marks the edges are grey, so that the only coloured lines are changes.
    const tint = marks.length ? null : colouring;
    const all = indices(nodes.name.length).filter((node) => !this.isCropped || this.isOnScreen(node, 60));
    const traces = focus
      ? [
          ...this.edgeTraces(picture.edges, null, 0.15),
          this.nodeTrace(all.filter((node) => !focus.nodes.has(node)), colouring, 0.2),
          ...this.edgeTraces(this.drawableEdges(focus.edges), tint, focus.isClose ? 3 : 1),
          ...this.markTraces(marks),
          this.nodeTrace([...focus.nodes], colouring, 1, focus.centre),
        ]
      : [...this.edgeTraces(picture.edges, tint, marks.length ? 0.6 : 1), ...this.markTraces(marks), this.nodeTrace(all, colouring, 1)];
    const isFirst = !this.container.data;
    const config = { scrollZoom: true, displayModeBar: false, doubleClick: false, showTips: false };
    await Plotly.react(this.container, traces, this.layout(), config);
    if (!isFirst) return;
    this.container.on("plotly_relayouting", (change) => this.follow(change, false));
    this.container.on("plotly_relayout", (change) => this.follow(change, true));
  }

  follow(change, isFinal) {
    const [left, right, bottom, top] = ["x", "y"].flatMap((axis) => [0, 1].map((end) => change[`${axis}axis.range[${end}]`]));
    if ([left, right, bottom, top].includes(undefined)) return;
    this.view = { x: (left + right) / 2, y: (bottom + top) / 2, scale: this.width / (right - left) };
    this.onMove(isFinal);
  }

  layout() {
    const { x, y, scale } = this.view;
    const axis = (centre, pixels) => ({ visible: false, range: [centre - pixels / scale / 2, centre + pixels / scale / 2] });
    return {
      width: this.width,
      height: this.height,
      margin: { l: 0, r: 0, t: 0, b: 0 },
      xaxis: axis(x, this.width),
      yaxis: axis(y, this.height),
      font: { family: FONT, color: INK },
      annotations: data.headings.map(({ text, x, y }) => ({ x, y, yshift: 24, text: plotlyText(shortened(text, 40)), showarrow: false, font: { size: 16, weight: 700 } })),
      dragmode: "pan",
      hovermode: false,
      showlegend: false,
    };
  }

  // A trace has one colour and one width, so edges are sorted into a few bundles.
  edgeTraces(shown, colouring, emphasis) {
    const bundles = new Map();
    for (const edge of shown) {
      const [i, j] = [edges.i[edge], edges.j[edge]];
      const category = colouring?.category[i];
      const isColoured = colouring && category === colouring.category[j];
      const isNegative = edges.partial_correlation[edge] < 0;
      const colour = isNegative ? NEGATIVE : isColoured ? colouring.colours[category] : MUTED;
      const share = clamp(Math.abs(edges.partial_correlation[edge]) / data.strong, 0, 0.999);
      const level = Math.floor(share * STRENGTH_LEVELS);
      const key = level + colour;
      if (!bundles.has(key)) bundles.set(key, { level, colour, x: [], y: [] });
      bundles.get(key).x.push(nodes.x[i], nodes.x[j], null);
      bundles.get(key).y.push(nodes.y[i], nodes.y[j], null);
    }
    const thickness = clamp(this.view.scale / 20, 0.4, 1.5);
    const faintest = clamp(5 / Math.sqrt(shown.length), 0.05, 0.35);
    return [...bundles.values()]
      .sort((a, b) => a.level - b.level)
      .map(({ level, colour, x, y }) => ({
        type: this.type,
        mode: "lines",
        x,
        y,
        opacity: Math.min(((colour === NEGATIVE ? 0.5 : faintest) + 0.16 * level) * emphasis, 0.85),
        line: { color: colour, dash: colour === NEGATIVE ? "dash" : "solid", width: (0.8 + 0.55 * level) * thickness, simplify: false },
        hoverinfo: "skip",
      }));
  }

  markTraces(marks) {
    const styles = [[true, "stronger", STRONGER, "solid"], [false, "weaker", WEAKER, "dot"]];
    return styles.flatMap(([isStronger, name, color, dash]) => {
      const pairs = marks.filter((mark) => mark.isStronger === isStronger).map((mark) => mark.pair);
      const [x, y] = [nodes.x, nodes.y].map((axis) => pairs.flatMap(([i, j]) => [axis[i], axis[j], null]));
      const line = { color, dash, width: marks.length > 200 ? 1.5 : 3, simplify: false };
      return pairs.length ? [{ type: this.type, mode: "lines", name, x, y, line, hoverinfo: "skip" }] : [];
    });
  }

  nodeTrace(members, colouring, opacity, centre = null) {
    const symbols = new Map([...frame.flipped.map((node) => [node, "diamond"]), ...frame.setAside.map((node) => [node, "x"])]);
    const outline = this.view.scale > 9 ? 1 : 0;
    return {
      type: this.type,
      mode: "markers",
      x: members.map((node) => nodes.x[node]),
      y: members.map((node) => nodes.y[node]),
      opacity,
      marker: {
        opacity: 1,
        size: members.map((node) => this.diameter(node) + (node === centre ? 6 : 0)),
        color: members.map((node) => (isPresent(node) ? colouring.colours[colouring.category[node]] : ABSENT)),
        symbol: symbols.size ? members.map((node) => symbols.get(node) ?? "circle") : "circle",
        line: {
          color: centre === null ? "#fff" : members.map((node) => (node === centre ? INK : "#fff")),
          width: centre === null ? outline : 1.5,
        },
      },
      hoverinfo: "skip",
    };
  }
}
