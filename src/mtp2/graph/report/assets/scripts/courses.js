// The charts that run across the graphs of a series: their edges and modularity, and one edge's weight.

// Positions, not labels, go on the axis: labels may repeat, or look like numbers.
function seriesAxis(mostTicks) {
  const { length } = data.frames;
  const step = Math.ceil(length / (isOverTime ? mostTicks : 12));
  const tickvals = indices(length).filter((k) => k % step === (isOverTime ? Math.floor((step - 1) / 2) : (length - 1) % step));
  return chartAxis("", { ticklabeloverflow: "allow", tickvals, ticktext: tickvals.map((k) => plotlyText(data.frames[k].shortLabel)), range: [-0.5, length - 0.5] });
}

function seriesCurve(y, colour, hover, more) {
  const text = data.frames.map(({ label }) => plotlyText(label));
  const style = isOverTime ? {} : { mode: "markers", marker: { size: 10, color: colour } };
  return curve(indices(y.length), y, colour, { text, hovertemplate: `%{text}: ${hover}<extra></extra>`, connectgaps: false, ...style, ...more });
}

const hereLine = () => ({ type: "line", yref: "paper", x0: frame.position, x1: frame.position, y0: 0, y1: 1, line: dashed() });

async function drawCourse({ filter, changes }, onClick) {
  const { modularity, modularityOf, changes: table } = data.series;
  const counts = data.frames.map(() => 0);
  for (const row of changes.all()) {
    counts[Math.max(table.first[row], table.second[row])]++;
    if (!isOverTime) counts[Math.min(table.first[row], table.second[row])]++;
  }
  const sizes = data.frames.map((each) => (filter.isActive ? filter.passing(each.edges).length : each.totals.edges));
  const { fall } = screenTheme;
  const flags = { mode: "markers", customdata: counts, cliponaxis: false, marker: { symbol: "triangle-up", size: 9, color: fall } };
  const traces = [
    seriesCurve(sizes, BLUE, "%{y:,} edges", isOverTime ? {} : { type: "bar", marker: { color: BLUE, opacity: 0.5 }, textposition: "none" }),
    seriesCurve(modularity, ORANGE, "modularity %{y:.3f}", { yaxis: "y2" }),
    seriesCurve(counts.map((found) => (found ? 0 : null)), fall, "changes: %{customdata:,}", flags),
  ];
  const plot = await chart(byId("course"), traces, {
    xaxis: seriesAxis(5),
    yaxis: chartAxis(filter.isActive ? "Edges that pass the filter" : "Edges", { color: BLUE, rangemode: "tozero", exponentformat: "none" }),
    yaxis2: secondAxis(`Modularity of the ${modularityOf}`, { rangemode: "tozero" }),
    shapes: [hereLine()],
    hovermode: "x",
  });
  plot.removeAllListeners("plotly_click");
  plot.on("plotly_click", ({ points }) => onClick(points[0].x));
}

// The weight is 0 where a graph could have had the edge, and null where it lacks an end or is cut.
function historyOf(pair) {
  const entries = data.frames.map((each) => {
    const edge = edgeBetween(pair, each);
    if (edge >= 0) return ["weight", "weight_low", "weight_high"].map((key) => each.edges[key]?.[edge] ?? null);
    const isKnown = pair.every((node) => each.nodes.degree[node] >= 0 && !isSetAside(node, each)) && !isCut(each);
    return [isKnown ? 0 : null, null, null];
  });
  return [0, 1, 2].map((column) => entries.map((entry) => entry[column]));
}

function drawHistory(pair) {
  const [weight, low, high] = historyOf(pair);
  const reach = (bounds) => bounds.map((bound, k) => (bound === null ? 0 : Math.abs(bound - weight[k])));
  const bars = { array: reach(high), arrayminus: reach(low), color: `${BLUE}66`, width: 0, thickness: weight.length > 40 ? 1 : 3 };
  const trace = seriesCurve(weight, BLUE, "%{y:.3g}", { error_y: bars, cliponaxis: false });
  const yaxis = chartAxis("Weight", { rangemode: "tozero", zeroline: true, zerolinecolor: screenTheme.muted });
  return chart(byId("history"), [trace], { xaxis: seriesAxis(2), yaxis, shapes: [hereLine()], margin: { l: 40, r: 16, t: 8, b: 25 } });
}
