// The controls around the picture: search, selection, filter, colouring and legend.

const MAX_MATCHES = 30;
const MAX_ROWS = 300;

function listRow(colour, name, value, onClick) {
  const row = element("button");
  const dot = element("span", "", "dot");
  dot.style.background = colour;
  row.title = name;
  row.append(dot, element("span", name, "name"), element("span", value, "value"));
  row.onclick = onClick;
  return row;
}

function fillList(list, items, most, makeRow) {
  list.replaceChildren(...items.slice(0, most).map(makeRow));
  if (items.length > most) list.append(element("p", `and ${count(items.length - most)} more`, "muted"));
}

const searchKey = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

class Explorer {
  constructor() {
    this.selected = null;
    this.category = null;
    this.matches = [];
    this.shown = [];
    this.searchKeys = nodes.name.map(searchKey);
    this.pair = null;
    this.filter = new Filter();
    this.requestDraw = oncePerFrame(() => this.draw());
    this.network = new Network(byId("network"), (isFinal) => this.followView(isFinal));
    this.labels = new Labels(byId("labels"), this.network);
    // Clusters come first where there are any: they are what was asked for.
    const own = data.frames.flatMap((each) => Object.keys(each.colourings));
    const keys = new Set([...own.filter((key) => key === "cluster"), ...Object.keys(data.colourings), ...own]);
    fillSelect(byId("colour-by"), [...keys].map((key) => [key, key]));
    this.listenToControls();
    this.listenToPointer();
  }

  // Shows the present frame, with the view, the selection and the filter as they are.
  enterFrame(marks) {
    this.marks = marks;
    this.incident = nodes.name.map(() => []);
    edges.i.forEach((i, edge) => {
      this.incident[i].push(edge);
      this.incident[edges.j[edge]].push(edge);
    });
    if (!data.colourings[byId("colour-by").value]) this.category = null;
    this.filterEdges();
    this.update();
  }

  get colouring() {
    const key = byId("colour-by").value;
    return data.colourings[key] ?? frame.colourings[key] ?? { labels: [`No ${key} here`], colours: [GREY], category: new Int16Array(nodes.name.length) };
  }

  colourOf(node) {
    return this.colouring.colours[this.colouring.category[node]];
  }

  otherEnd(edge, node) {
    return edges.i[edge] === node ? edges.j[edge] : edges.i[edge];
  }

  describe(node) {
    if (!isPresent(node)) return "Not in this graph";
    if (frame.setAside.includes(node)) return "Set aside: constant, a duplicate or a total";
    const { labels, category } = this.colouring;
    const loadings = frame.loadings.map((loading) => loading[node].toFixed(2));
    return [
      `${labels[category[node]]} · ${counted(frame.degree[node], "neighbour")}`,
      ...(frame.flipped.includes(node) ? ["Its sign was flipped"] : []),
      ...(loadings.length ? [`Factor loading${loadings.length > 1 ? "s" : ""}: ${loadings.join(", ")}`] : []),
    ].join("\n");
  }

  listenToControls() {
    byId("search").oninput = () => this.search();
    byId("search").onkeydown = ({ key }) => {
      if (key === "Enter" && this.matches.length) this.reveal(this.matches[0]);
    };
    byId("colour-by").onchange = () => {
      this.category = null;
      this.update();
    };
    byId("filter").oninput = byId("measure").onchange = () => {
      this.filter.read();
      this.filterEdges();
      this.update();
    };
    byId("deselect").onclick = () => this.select(null);
    document.addEventListener("keydown", ({ key }) => {
      if (key === "Escape") this.select(null);
    });
    byId("zoom-in").onclick = () => this.zoom(1.6);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.6);
    byId("zoom-fit").onclick = () => {
      this.network.frame(indices(nodes.name.length));
      this.invalidate();
    };
    byId("download").onclick = () => this.download();
    new ResizeObserver(() => this.resize()).observe(byId("stage"));
  }

  listenToPointer() {
    const [stage, tooltip] = [byId("stage"), byId("tooltip")];
    const locate = ({ clientX, clientY }) => {
      const { left, top } = stage.getBoundingClientRect();
      return [clientX - left, clientY - top];
    };
    byId("network").addEventListener("click", (event) => this.pick(...locate(event)));
    byId("network").addEventListener("mousemove", (event) => {
      const [x, y] = locate(event);
      const node = this.network.nodeAt(x, y);
      tooltip.hidden = node === null;
      stage.classList.toggle("on-node", node !== null);
      if (node === null) return;
      tooltip.textContent = `${nodes.name[node]}\n${this.describe(node)}`;
      tooltip.style.left = `${clamp(x + 14, 0, stage.clientWidth - 280)}px`;
      tooltip.style.top = `${clamp(y + 14, 0, stage.clientHeight - tooltip.offsetHeight)}px`;
    });
    byId("network").addEventListener("mouseleave", () => (tooltip.hidden = true));
  }

  filterEdges() {
    this.passing = indices(edges.i.length).filter((edge) => this.filter.passes(edge));
  }

  search() {
    const text = byId("search").value.trim();
    const query = searchKey(text);
    const rank = (node) => (nodes.name[node] === text ? 0 : this.searchKeys[node] === query ? 1 : this.searchKeys[node].startsWith(query) ? 2 : 3);
    const found = query ? indices(nodes.name.length).filter((node) => this.searchKeys[node].includes(query)) : [];
    this.matches = found.sort((a, b) => rank(a) - rank(b));
    fillList(byId("matches"), this.matches, MAX_MATCHES, (node) => this.nodeRow(node, ""));
    if (query && !found.length) {
      const scope = nodes.name.length < frame.totals.nodes ? " among the variables drawn" : "";
      byId("matches").append(element("p", `No match${scope}.`, "muted"));
    }
  }

  nodeRow(node, value) {
    return listRow(this.colourOf(node), nodes.name[node], value, () => this.reveal(node));
  }

  // While something is selected only its own edges answer, so that a click elsewhere clears it.
  pick(x, y) {
    const node = this.network.nodeAt(x, y);
    const pairs = (this.focus?.edges ?? this.shown).map((edge) => [edges.i[edge], edges.j[edge]]);
    const marked = this.visibleMarks().map((mark) => mark.pair);
    this.select(node, node === null ? (this.network.pairAt(x, y, marked) ?? this.network.pairAt(x, y, pairs)) : null);
  }

  select(node, pair = null) {
    if (node === this.selected && pair === this.pair && this.category === null) return;
    this.selected = node;
    this.pair = pair;
    this.category = null;
    this.update();
  }

  // Selects a node that was picked by name, and brings it into view.
  reveal(node) {
    const { view } = this.network;
    if (view.scale < 12 || !this.network.isOnScreen(node)) {
      this.network.view = { x: nodes.x[node], y: nodes.y[node], scale: Math.max(view.scale, 20) };
      this.invalidate();
    }
    byId("search").value = "";
    this.search();
    this.select(node);
  }

  revealPair(pair) {
    this.reveal(pair[0]);
    this.select(null, pair);
  }

  zoom(factor) {
    this.network.view.scale *= factor;
    this.invalidate();
  }

  resize() {
    const { network } = this;
    const { width, height } = network;
    network.measure();
    if (width === network.width && height === network.height) return;
    this.zoom(Math.sqrt((network.width / width) * (network.height / height)));
  }

  followView(isFinal) {
    this.labels.move();
    if (!isFinal) return;
    const { scale } = this.network.view;
    const isRescaled = Math.abs(scale / this.drawnScale - 1) > 0.15;
    if (isRescaled || this.network.isCropped) this.invalidate();
    else this.labels.place(this.focus);
  }

  update() {
    this.focus = this.findFocus();
    const isSelecting = this.selected !== null || this.pair !== null;
    byId("legend").hidden = byId("hint").hidden = isSelecting;
    byId("details").hidden = !isSelecting;
    byId("facts").hidden = !this.pair;
    byId("history").hidden = !this.pair || !data.series;
    if (this.pair) showPair(this.pair, this);
    else if (this.selected === null) this.showLegend();
    else this.showNeighbours();
    this.invalidate();
  }

  invalidate() {
    byId("explorer").setAttribute("aria-busy", "true");
    this.requestDraw();
  }

  findFocus() {
    const { selected, pair } = this;
    if (pair) return { centre: null, isClose: true, edges: [edgeBetween(frame, pair)].filter((edge) => edge >= 0), nodes: new Set(pair) };
    if (selected !== null) {
      const links = this.incident[selected].filter((edge) => this.filter.passes(edge));
      return { centre: selected, isClose: true, edges: links, nodes: new Set([selected, ...links.map((edge) => this.otherEnd(edge, selected))]) };
    }
    if (this.category === null) return null;
    const members = new Set(this.labels.byDegree.filter((node) => this.colouring.category[node] === this.category));
    const links = this.passing.filter((edge) => members.has(edges.i[edge]) && members.has(edges.j[edge]));
    return { centre: null, edges: links, nodes: members };
  }

  visibleMarks() {
    const { focus, selected } = this;
    if (!focus) return this.marks;
    return this.marks.filter(({ pair }) => (selected === null ? pair.every((node) => focus.nodes.has(node)) : pair.includes(selected)));
  }

  legendEntries() {
    const sizes = this.colouring.labels.map(() => 0);
    this.colouring.category.forEach((category, node) => (sizes[category] += isPresent(node)));
    return this.colouring.labels.map((label, k) => ({ label, size: sizes[k], colour: this.colouring.colours[k] }));
  }

  showLegend() {
    fillList(byId("legend"), this.legendEntries(), MAX_ROWS, ({ label, size, colour }, category) => {
      const row = listRow(colour, label, count(size), () => {
        this.category = this.category === category ? null : category;
        this.update();
        byId("legend").children[category].focus();
      });
      row.setAttribute("aria-pressed", this.category === category);
      return row;
    });
  }

  showNeighbours() {
    const { selected } = this;
    const links = [...this.focus.edges].sort((a, b) => this.filter.strength(b) - this.filter.strength(a));
    const hidden = Math.max(frame.degree[selected], 0) - links.length;
    byId("selected").textContent = nodes.name[selected];
    byId("about-selected").textContent = this.describe(selected) + (hidden ? `\n${count(hidden)} not shown` : "");
    fillList(byId("neighbours"), links, MAX_ROWS, (edge) => this.nodeRow(this.otherEnd(edge, selected), this.filter.text(edge)));
  }

  async draw() {
    const shown = (this.shown = this.network.drawableEdges(this.passing));
    const isCut = shown.length < this.passing.length;
    const limit = !isCut ? "" : shown.length === MAX_SVG_EDGES ? ": the strongest in view" : ": those in view";
    const negative = shown.filter((edge) => edges.partial_correlation[edge] < 0).length;
    const signs = negative ? `; ${count(negative)} negative, drawn in black dashes` : "";
    byId("edge-count").textContent = `${count(shown.length)} of ${counted(frame.totals.edges, "edge")}${this.filter.rule}${limit}${signs}`;
    this.drawnScale = this.network.view.scale;
    await this.network.draw({ edges: shown, colouring: this.colouring, focus: this.focus, marks: this.visibleMarks() });
    this.labels.place(this.focus);
    byId("explorer").setAttribute("aria-busy", "false");
  }

  download() {
    const { width, height, container } = this.network;
    const key = this.legendEntries().slice(0, 20).map(({ label, colour }) => ({
      mode: "markers", x: [null], y: [null], name: plotlyText(label), marker: { color: colour, size: 11 },
    }));
    if (this.shown.some((edge) => edges.partial_correlation[edge] < 0)) {
      key.push({ mode: "lines", x: [null], y: [null], name: "negative", line: { color: NEGATIVE, dash: "dash" } });
    }
    const traces = [...container.data.map((trace) => ({ ...trace, showlegend: Boolean(trace.name) })), ...key];
    const keyWidth = 220;
    const layout = {
      ...this.network.layout(),
      margin: { l: 0, r: keyWidth, t: 0, b: 0, autoexpand: false },
      annotations: [...this.network.layout().annotations, ...this.labels.annotations()],
      showlegend: true,
      legend: { x: 1, y: 0.5, font: { size: 13 } },
    };
    Plotly.downloadImage({ data: traces, layout }, { format: "png", width: width + keyWidth, height, scale: 3, filename: "graph" });
  }
}
