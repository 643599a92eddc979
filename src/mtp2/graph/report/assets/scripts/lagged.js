// The lagged edges: arrows on the same layout and view as the edges of the same moment, and their table.

const MAX_ARROWS = 2000;
const LOOPS_FROM_SCALE = 25;
const hasLags = data.frames.some((each) => each.lagged);
const laggedTable = new Table("lagged-edges");
const arrowColour = (isPositive, theme) => theme.tint(isPositive ? "#2b5fa6" : "#c2410c");

function offerLags(onChange) {
  const lags = [...new Set(data.frames.flatMap((each) => [...(each.lagged?.lag ?? [])]))].sort((a, b) => a - b);
  fillSelect(byId("lag"), [["", "All"], ...lags.map((lag) => [lag, String(lag)])]);
  byId("lag").onchange = onChange;
  byId("explorer").classList.add("with-lags");
  for (const id of ["lagged-stage", "lag-control", "stage-title"]) byId(id).hidden = false;
}

// The rows that pass the choice of lag and the limit on q-values.
function passingArrows(filter) {
  const { lagged: table } = frame;
  const [lag, limit] = [Number(byId("lag").value), filter.limits.find(({ key }) => key === "q_value")];
  return indices(table?.i.length ?? 0).filter((row) => (!lag || table.lag[row] === lag) && (limit?.admits(row, table) ?? true));
}

const isLoop = (row) => frame.lagged.i[row] === frame.lagged.j[row];

function describeArrows(rows) {
  const cross = rows.filter((row) => !isLoop(row)).length;
  const lag = byId("lag").value && ` at lag ${byId("lag").value}`;
  return `${outOf(cross, frame.totals.lagged ?? 0, "lagged edge")}${lag}${cross > MAX_ARROWS ? `; the ${count(MAX_ARROWS)} largest are drawn` : ""}`;
}

// It bends to its left, and further for a longer lag, so that no two arrows of a pair coincide.
function arrowOutline(row, view, width) {
  const [i, j] = endsOf(row, frame.lagged);
  const [x1, y1, x2, y2] = view.segment([i, j]);
  const bend = 0.06 + 0.06 * Math.min(frame.lagged.lag[row], 5);
  const [midX, midY] = [(x1 + x2) / 2 + bend * (y2 - y1), (y1 + y2) / 2 - bend * (x2 - x1)];
  const length = Math.hypot(x2 - midX, y2 - midY) || 1;
  const point = (back, aside = 0) => [x2 - (back * (x2 - midX) + aside * (y2 - midY)) / length, y2 - (back * (y2 - midY) - aside * (x2 - midX)) / length].map((value) => value.toFixed(1)).join(",");
  const [tip, head] = [view.radius(j) + 1, clamp(view.scale / 6, 3.5, 7) + 1.5 * width];
  return {
    shaft: `M${x1.toFixed(1)},${y1.toFixed(1)}Q${midX.toFixed(1)},${midY.toFixed(1)} ${point(tip + head)}`,
    head: [point(tip), point(tip + head, 0.4 * head), point(tip + head, -0.4 * head)].join(" "),
  };
}

function drawArrows({ arrows, focus }, view, theme) {
  const { lagged: table } = frame;
  const cross = arrows.filter((row) => !isLoop(row) && view.mayShow(view.segment(endsOf(row, table)), view.width / 4)).slice(0, MAX_ARROWS);
  const largest = Math.abs(table?.coefficient.find((_, row) => !isLoop(row)));
  const shown = (row) => (!focus || focus.holds(endsOf(row, table)) ? 1 : 0.12);
  const drawn = cross.reverse().map((row) => {
    const [isPositive, strength] = [table.coefficient[row] > 0, Math.abs(table.coefficient[row]) / largest];
    const [colour, width] = [arrowColour(isPositive, theme), (0.7 + 1.8 * strength) * clamp(view.scale / 30, 0.4, 1.2)];
    const { shaft, head } = arrowOutline(row, view, width);
    const line = svg("path", { d: shaft, fill: "none", ...strokeAttributes({ colour, width, dashes: isPositive ? [] : [5, 3] }) });
    return svg("g", { class: "arrow", opacity: shown(row) * (0.4 + 0.5 * strength) }, [line, svg("polygon", { points: head, fill: colour })]);
  });
  const loops = [...new Set(view.scale < LOOPS_FROM_SCALE ? [] : arrows.filter(isLoop).map((row) => table.i[row]))].map((node) => {
    const radius = 0.8 * view.radius(node);
    return symbol("circle", view.pixel(node).map((middle, axis) => middle + (axis ? 1.2 : -1.2) * radius), radius, { class: "loop", fill: "none", stroke: theme.muted });
  });
  return svg("g", { class: "arrows" }, [...loops, ...drawn]);
}

// The names keep their places, unless a selection or a filter leaves other ends clear here.
function laggedLayers(scene, view, theme, labels) {
  const { focus, arrows } = scene;
  const ends = new Set([...(focus?.members ?? []), ...arrows.map((row) => endsOf(row, frame.lagged)).filter(focus?.holds ?? Boolean).flat()]);
  const own = focus || nodes.areFiltered ? { ...scene, drawnEdges: [], isFaint: (node) => !ends.has(node), focus: focus && { ...focus, edges: [], pairs: [], nodes: ends } } : scene;
  const names = own === scene ? labels : placeLabels(own, view);
  return [drawArrows(scene, view, theme), drawDots(own, names, view, theme, view.width / 4), drawNames(names, view, theme)];
}

function arrowKey({ arrows }, view, theme) {
  const signs = new Set(arrows.filter((row) => !isLoop(row)).map((row) => frame.lagged.coefficient[row] > 0));
  const line = (isPositive) => lineSample({ colour: arrowColour(isPositive, theme), width: 2, dashes: isPositive ? [] : [5, 3] });
  const loop = { text: "Follows its own past", sample: symbol("circle", [0, 0], 5, { fill: "none", stroke: theme.muted }) };
  return [
    ...[true, false].filter((sign) => signs.has(sign)).map((sign) => ({ text: `${sign ? "Positive" : "Negative"} lagged edge`, sample: line(sign) })),
    ...(view.scale >= LOOPS_FROM_SCALE && arrows.some(isLoop) ? [loop] : []),
  ];
}

function listArrowsOf(node, explorer) {
  const { lagged: table } = frame;
  for (const [heading, own, other] of [["Predicts:", "i", "j"], ["Is predicted by:", "j", "i"]]) {
    const rows = explorer.scene.arrows.filter((row) => table[own][row] === node && !isLoop(row)).slice(0, MAX_ROWS);
    if (rows.length) byId("neighbours").append(element("p", heading, "muted"));
    for (const row of rows) byId("neighbours").append(nodeRow(table[other][row], explorer, { value: `${decimal(table.coefficient[row])} at lag ${table.lag[row]}` }));
  }
}

function listLagged(explorer) {
  const { lagged: table } = frame;
  byId("lagged-card").hidden = !table;
  if (!table) return;
  const end = (title, ends) => ({ ...nameColumn((row) => ends[row], (row) => explorer.reveal({ node: ends[row] })), title, text: (row) => nodes.label[ends[row]] });
  const facts = [["lag", "Lag", whole], ["coefficient", "Coefficient", decimal], ["coefficient_low", "Interval", interval], ["q_value", "q-value", qValue]];
  const { arrows } = explorer.scene;
  laggedTable.fill([end("Source", table.i), end("Target", table.j), ...factsIn(table, facts)], arrows, `${describeArrows(arrows)}, and ${counted(arrows.filter(isLoop).length, "own lag")}.`);
}

function saveLagged(explorer) {
  const lag = byId("lag").value && `lag ${byId("lag").value}`;
  const rules = [lag, ...explorer.filter.rules.filter((rule) => rule.startsWith("q-value"))];
  saveRows("shown-lagged-edges", frame.lagged, explorer.scene.arrows, { ...(data.series && { graph: () => frame.cell }), ...endCells(frame.lagged) }, provenance(rules));
}
