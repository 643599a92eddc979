// The modules of a large graph, each closed into one disc until it is selected.

const MAX_DISC_LINKS = 3; // for each disc
const hasDiscs = data.discs.length > 0 && !data.frames[0].lagged;
const discName = (disc) => (disc.module < 0 ? "No module" : `Module ${disc.module}`);
const describeDisc = (disc) => `${discName(disc)} · ${counted(disc.size, "variable")}${disc.hubs.length ? `\nHubs: ${disc.hubs.join(", ")}` : ""}`;

function closedDiscs({ category }) {
  const isOffered = hasDiscs && byId("colour-by").value === "module";
  byId("closing").hidden = !isOffered;
  return isOffered && byId("close-modules").checked ? data.discs.filter((disc) => disc.category !== category) : [];
}

function discAt(discs, [x, y], view) {
  return discs.find((disc) => Math.hypot(...view.place(disc.x, disc.y).map((middle, axis) => middle - [x, y][axis])) < disc.radius * view.scale);
}

// The largest sums of the sizes of the partial correlations between two closed modules.
function discLinks({ discs, edges: shown, colouring }) {
  const [closed, links] = [new Map(discs.map((disc) => [disc.category, disc])), new Map()];
  for (const edge of discs.length ? shown : []) {
    const ends = endsOf(edge).map((node) => closed.get(colouring.category[node]));
    if (ends[0] === ends[1] || !ends.every((disc) => disc?.module >= 0)) continue;
    const key = pairKey(ends.map((disc) => disc.module));
    links.set(key, { ends, sum: (links.get(key)?.sum ?? 0) + Math.abs(edges.partial_correlation[edge] || 0) });
  }
  return [...links.values()].sort((a, b) => b.sum - a.sum).slice(0, MAX_DISC_LINKS * discs.length);
}

// It bends as little as will take it past the most of the other discs.
function curveBetween([a, b]) {
  const control = (bend) => [(a.x + b.x) / 2 + bend * (b.y - a.y), (a.y + b.y) / 2 - bend * (b.x - a.x)];
  const along = ([x, y], t) => [(1 - t) ** 2 * a.x + 2 * t * (1 - t) * x + t * t * b.x, (1 - t) ** 2 * a.y + 2 * t * (1 - t) * y + t * t * b.y];
  const crossed = (bend) => data.discs.filter((disc) => indices(12).map((k) => along(control(bend), k / 11)).some(([x, y]) => Math.hypot(x - disc.x, y - disc.y) < 0.95 * disc.radius)).length;
  return [[a.x, a.y], control(nearest([0, 0.2, -0.2, 0.4, -0.4, 0.6, -0.6], Infinity, crossed)), [b.x, b.y]];
}

// As many lines as fit inside: the module, its size and its hubs.
function discLabels(discs, view) {
  return discs.flatMap((disc) => {
    const [room, [x, y]] = [0.8 * disc.radius * view.scale, view.place(disc.x, disc.y)];
    const halfWidth = (lines) => Math.max(...lines.map((line) => textWidth(line, 12, "bold"))) / 2;
    const all = [discName(disc), counted(disc.size, "variable"), ...disc.hubs];
    const choices = [...indices(all.length).map((k) => all.slice(0, all.length - k)), [disc.module < 0 ? "–" : String(disc.module)]];
    const lines = choices.find((each) => Math.hypot(halfWidth(each), 7 * each.length) < room);
    return lines ? [{ lines, box: [x, y, halfWidth(lines), 7 * lines.length] }] : [];
  });
}

function drawDiscs(scene, view, theme) {
  const [links, opacity] = [discLinks(scene), scene.focus ? 0.45 : 1];
  const lines = links.map(({ ends, sum }) => {
    const [start, control, end] = curveBetween(ends).map((point) => view.place(...point).join(" "));
    return svg("path", { d: `M${start}Q${control} ${end}`, fill: "none", ...strokeAttributes({ colour: theme.muted, width: 0.5 + 12 * Math.sqrt(sum / links[0].sum || 0), opacity: 0.3 }) });
  });
  const circles = scene.discs.flatMap((disc) => {
    const colour = theme.tint(scene.colouring.colours[disc.category]);
    return [{ fill: theme.paper }, { class: "disc", fill: colour, "fill-opacity": 0.3, stroke: colour, "stroke-width": 2 }].map((style) => symbol("circle", view.place(disc.x, disc.y), 0.9 * disc.radius * view.scale, style));
  });
  const texts = discLabels(scene.discs, view).flatMap(({ lines: own, box: [x, y, , half] }) => own.map((text, k) => svgText(text, { x, y: y - half + 11 + 14 * k, "font-weight": k ? "normal" : "bold", "font-style": k > 1 ? "italic" : "normal" })));
  return svg("g", { class: "discs", opacity, "font-family": FONT, "font-size": 12, "text-anchor": "middle", fill: theme.ink }, [...lines, ...circles, ...texts]);
}
