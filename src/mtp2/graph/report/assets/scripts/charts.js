// The charts of one graph, for which there are data.

const BLUE = "#4480d0";
const ORANGE = "#f08a24";
const GREY = "#a9b1bc";
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };

const dashed = () => ({ color: screenTheme.muted, width: 1.2, dash: "dash" });
// Plotly reads tags and entities in its text.
const plotlyText = (text) => printable(text).replace(/[&<>]/g, (character) => ENTITIES[character]);

function chartAxis(title, more = {}) {
  return { title: { text: title, standoff: 8 }, ticklabelstandoff: 5, gridcolor: screenTheme.faint, zeroline: false, automargin: true, exponentformat: "power", ...more };
}

function secondAxis(title, more = {}) {
  return chartAxis(title, { color: screenTheme === DARK ? ORANGE : "#c2660a", overlaying: "y", side: "right", showgrid: false, exponentformat: "none", tickmode: "auto", ...more });
}

function chart(holder, traces, layout) {
  holder.parentElement.hidden = false;
  const { paper, ink } = screenTheme;
  const common = { margin: { l: 55, r: 15, t: 10, b: 40 }, font: { family: FONT, color: ink }, paper_bgcolor: paper, plot_bgcolor: paper, showlegend: false, dragmode: false };
  return Plotly.react(holder, traces, { ...common, ...layout }, { displayModeBar: false, responsive: true });
}

function curve(x, y, colour, more) {
  return { x, y, mode: x.length > 80 ? "lines" : "lines+markers", line: { color: colour, width: 2 }, marker: { size: 6 }, connectgaps: true, ...more };
}

// Against iterations: the clock also ran through the search that came before the last solve.
function drawConvergence({ iteration, seconds, kkt }) {
  if (kkt.length < 2 || kkt.every((value) => value === null)) return;
  // An exact 0 has no place on a log axis: it is drawn at the rounding unit.
  const residuals = kkt.map((value) => (value === null ? null : Math.max(value, Number.EPSILON)));
  const hover = { customdata: seconds.map((time, k) => [time - seconds[0], kkt[k]]), hovertemplate: "iteration %{x}: %{customdata[1]:.1e} after %{customdata[0]:.2g} s<extra></extra>" };
  const known = residuals.filter((value) => value !== null);
  const [low, high] = extent(frame.tol ? [...known, frame.tol] : known).map(Math.log10);
  const label = { text: "tolerance", textposition: "middle", yanchor: "bottom", font: { color: screenTheme.muted } };
  return chart(byId("convergence"), [curve(iteration, residuals, BLUE, hover)], {
    xaxis: chartAxis("Iteration", { dtick: iteration.at(-1) < 6 ? 1 : undefined }),
    yaxis: chartAxis("KKT residual", { type: "log", range: [low - 0.7, high + 0.7] }),
    shapes: frame.tol ? [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: frame.tol, y1: frame.tol, line: dashed(), label }] : [],
  });
}

function drawPath(path) {
  const order = indices(path.alpha.length).sort((a, b) => path.alpha[a] - path.alpha[b]);
  const column = (values) => order.map((k) => values[k]);
  const alpha = column(path.alpha);
  const hover = (text) => ({ hovertemplate: `alpha %{x:.3g}: ${text}<extra></extra>` });
  const traces = [curve(alpha, column(path.n_edges), BLUE, hover("%{y:,} edges"))];
  const layout = {
    xaxis: chartAxis("Alpha", { type: alpha[0] > 0 ? "log" : "linear", exponentformat: "e", dtick: alpha[0] > 0 ? "D2" : undefined }),
    yaxis: chartAxis("Edges", { color: BLUE, rangemode: "tozero", exponentformat: "none" }),
    shapes: frame.alpha === null ? [] : [{ type: "line", yref: "paper", x0: frame.alpha, x1: frame.alpha, y0: 0, y1: 1, line: dashed() }],
  };
  if (path.score?.some((value) => value !== null)) {
    traces.push(curve(alpha, column(path.score), ORANGE, { yaxis: "y2", ...hover("score %{y:.6g}") }));
    const title = frame.criterion ? `Score (${plotlyText(frame.criterion)})` : "Score";
    layout.yaxis2 = secondAxis(title);
  }
  return chart(byId("path"), traces, layout);
}

function drawBootstrap(frequencies) {
  const x = indices(10).map((bin) => `${10 * bin}–${10 * bin + 10}`);
  const bars = [{ type: "bar", x, y: frequencies.edges, name: "Edges of the graph", marker: { color: BLUE } }];
  if (frequencies.others.some(Boolean)) {
    // They usually outnumber the edges many times over, so they wait for a click in the legend.
    bars.push({ type: "bar", x, y: frequencies.others, name: "Other pairs", marker: { color: GREY }, visible: "legendonly" });
  }
  return chart(byId("bootstrap"), bars, {
    xaxis: chartAxis("Selected in % of resamples", { type: "category" }),
    yaxis: chartAxis("Pairs", { exponentformat: "none" }),
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  });
}

function drawPicture(holder) {
  const { x, curves, x_label, y_label } = frame.pictures[holder.dataset.picture];
  const named = Object.entries(curves);
  const traces = named.map(([name, y], k) => {
    const colour = k === named.length - 1 ? BLUE : ORANGE;
    return curve(x, y, colour, { name: plotlyText(name), line: { color: colour, width: 1.3 }, marker: { size: 4 }, hovertemplate: "%{x}: %{y}<extra></extra>" });
  });
  return chart(holder, traces, {
    font: { family: FONT, color: screenTheme.muted, size: 10 },
    margin: { l: 40, r: 5, t: 22, b: 32 },
    title: { text: plotlyText(y_label), x: 0, y: 0.97, font: { size: 12 } },
    xaxis: chartAxis(plotlyText(x_label), { exponentformat: "none" }),
    yaxis: chartAxis("", { rangemode: "tozero" }),
    showlegend: named.length > 1,
    legend: { x: 1, y: 1, xanchor: "right", orientation: "h" },
  });
}

function drawCharts() {
  return Promise.all([
    ...[...document.querySelectorAll(".picture")].map(drawPicture),
    frame.history && drawConvergence(frame.history),
    frame.path && drawPath(frame.path),
    frame.frequencies && drawBootstrap(frame.frequencies),
  ]);
}
