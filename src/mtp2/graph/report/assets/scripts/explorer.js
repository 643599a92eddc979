// What the reader has chosen, and the scene that follows from it.
// The selection is empty, or has one of `node`, `pair` and `category`.

class Explorer {
  constructor(onChange) {
    this.onChange = onChange;
    this.selection = {};
    this.filter = new Filter(() => this.update());
    this.picture = new Picture(onChange);
    this.changes = data.series ? new Changes(this.filter) : null;
    fillSelect(byId("colour-by"), data.colourBy.map((key) => [key, key]));
    byId("colour-by").onchange = () => this.select(this.withoutCategory);
    byId("close-modules").onchange = () => this.select(this.withoutCategory);
    byId("deselect").onclick = () => this.select({});
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.select({}));
    new Gestures(byId("stage"), this.picture, (point, reach) => this.pick(point, reach), (point) => showTooltip(point, this));
    if (hasLags) {
      offerLags(() => this.update());
      new Gestures(byId("lagged-stage"), this.picture, (point, reach) => this.pickNode(point, reach), () => {});
    }
    new Search(this);
  }

  get colouring() {
    const key = byId("colour-by").value;
    return data.colourings[key] ?? frame.colourings[key] ?? { labels: [`No ${key} here`], colours: [GREY], category: new Int16Array(allNodes.length) };
  }

  get withoutCategory() {
    return "category" in this.selection ? {} : this.selection;
  }

  // The view, the filter and the selection stay, unless that is a category of the last graph alone.
  enterFrame() {
    this.select(data.colourings[byId("colour-by").value] ? this.selection : this.withoutCategory);
  }

  select(selection) {
    this.selection = selection;
    this.update();
  }

  // Selects what was picked by name, and brings it into view.
  reveal(selection) {
    this.select(selection);
    this.picture.bringIntoView(selection.pair ?? [selection.node]);
    const { top, bottom } = byId("stage").getBoundingClientRect();
    if (top < 0 || bottom > innerHeight) byId("stage").scrollIntoView({ block: "nearest" });
  }

  // While something is selected only its own edges answer, so that a click elsewhere clears it.
  pick(point, reach) {
    const [{ view }, { focus, marks, drawnEdges: shown }] = [this.picture, this.scene];
    const node = view.nodeAt(point, reach, this.scene.drawnNodes);
    if (node !== null) return this.select({ node });
    const disc = discAt(this.scene.discs, point, view);
    if (disc) return this.open(disc.category);
    const pairs = (focus?.edges ?? shown).map((edge) => endsOf(edge));
    const pair = view.pairAt(point, reach, marks.map((mark) => mark.pair)) ?? view.pairAt(point, reach, pairs);
    this.select(pair ? { pair } : {});
  }

  // A module that was closed fills the view.
  open(category) {
    const wasClosed = this.scene.discs.length > 0;
    this.select(category === undefined ? {} : { category });
    if (wasClosed && category === undefined) this.picture.fit();
    else if (wasClosed) this.picture.fill(data.discs.find((disc) => disc.category === category));
  }

  pickNode(point, reach) {
    const node = this.picture.view.nodeAt(point, reach, allNodes);
    this.select(node === null ? {} : { node });
  }

  update() {
    const passing = this.filter.passing();
    const marks = this.changes?.marks() ?? [];
    if (this.filter.isActive || nodes.areFiltered) weighNodes(this.filter.isActive ? passing : null);
    const [focus, discs, { colouring }] = [this.focusOn(passing, marks), closedDiscs(this.selection), this];
    const [closed, changed] = [new Set(discs.map((disc) => disc.category)), new Set(marks.flatMap((mark) => mark.pair))];
    const isDrawn = (node) => !closed.has(colouring.category[node]) || focus?.nodes.has(node);
    this.scene = {
      edges: passing,
      arrows: passingArrows(this.filter),
      marks: focus ? marks.filter(({ pair }) => focus.holds(pair)) : marks,
      drawnNodes: allNodes.filter(isDrawn),
      drawnEdges: discs.length ? passing.filter((edge) => endsOf(edge).every(isDrawn)) : passing,
      isFaint: (node) => (focus ? !focus.nodes.has(node) : nodes.areFiltered && !nodes.prominence[node] && !changed.has(node)),
      colouring,
      focus,
      discs,
    };
    this.filter.report(passing.length);
    this.changes?.report(marks);
    this.picture.show(this.scene);
    showPanel(this);
    this.onChange();
  }

  // `holds` says whether a pair belongs to the selection. The lines of a close focus are kept clear of names.
  focusOn(passing, marks) {
    const { node, pair, category } = this.selection;
    const focus = (title, members, holds, isClose) => {
      const own = passing.filter((edge) => holds(endsOf(edge)));
      const pairs = [...own.map((edge) => endsOf(edge)), ...marks.map((mark) => mark.pair).filter(holds)];
      return { title, members, holds, isClose, pairs, centre: node, edges: own, nodes: new Set([...members, ...pairs.flat()]) };
    };
    if (pair) return focus(pair.map((end) => nodes.name[end]).join(" and "), pair, (ends) => pairKey(ends) === pairKey(pair), true);
    if (node !== undefined) return focus(`${nodes.name[node]} and its neighbours`, [node], (ends) => ends.includes(node), true);
    if (category === undefined) return null;
    const { colouring } = this;
    const isMember = (each) => isPresent(each) && colouring.category[each] === category;
    return focus(colouring.labels[category], nodes.byPriority.filter(isMember), (ends) => ends.every(isMember), false);
  }
}
