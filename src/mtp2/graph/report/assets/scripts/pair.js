// The panel of a selected edge: its numbers and, in a series, its history.

function showPair(pair, explorer) {
  const edge = edgeBetween(frame, pair);
  const facts = edge < 0 ? [] : factsIn(edges).map(([title, , text]) => [title, text(edges, edge)]);
  const missing = pair.filter((node) => !isPresent(node)).map((node) => nodes.name[node]);
  const isCut = edges.i.length < frame.totals.edges;
  const absence = missing.length ? `This graph lacks ${missing.join(" and ")}.` : isCut ? "Not among the edges drawn." : "No edge in this graph.";
  byId("selected").textContent = pair.map((node) => nodes.name[node]).join(" – ");
  byId("about-selected").textContent = edge < 0 ? absence : "";
  byId("facts").replaceChildren(...facts.flatMap(([title, text]) => [element("dt", title), element("dd", text)]));
  byId("neighbours").replaceChildren(...pair.map((node) => explorer.nodeRow(node, "")));
  if (data.series) drawHistory(pair);
}

// The weight is 0 where a graph could have had the edge, and null where it lacks an end or is cut.
function historyOf(pair) {
  const entries = data.frames.map((each) => {
    const edge = edgeBetween(each, pair);
    if (edge >= 0) return ["weight", "weight_low", "weight_high"].map((key) => each.edges[key]?.[edge] ?? null);
    const isKnown = pair.every((node) => each.degree[node] >= 0 && !each.setAside.includes(node)) && each.edges.i.length === each.totals.edges;
    return [isKnown ? 0 : null, null, null];
  });
  return [0, 1, 2].map((column) => entries.map((entry) => entry[column]));
}

function drawHistory(pair) {
  const [weight, low, high] = historyOf(pair);
  const reach = (bounds) => bounds.map((bound, k) => (bound === null ? 0 : Math.abs(bound - weight[k])));
  const interval = { array: reach(high), arrayminus: reach(low), color: "#b9cfee", width: 0, thickness: weight.length > 40 ? 1 : 3 };
  const trace = seriesCurve(weight, BLUE, "%{y:.3g}", { error_y: interval, cliponaxis: false });
  const layout = { xaxis: seriesAxis(2), yaxis: chartAxis("Weight", { rangemode: "tozero" }), shapes: [hereLine()], margin: { l: 40, r: 8, t: 8, b: 25 } };
  return chart(byId("history"), [trace], layout);
}
