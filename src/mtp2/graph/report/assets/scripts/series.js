// Many graphs on one layout: moving between them, and marking what changed.

const MAX_LISTED_CHANGES = 200;
const REST_MILLISECONDS = 250;
const isOverTime = data.series?.noun === "window";

// Positions, not labels, go on the axis: labels may repeat, or look like numbers.
function seriesAxis(mostTicks) {
  const { labels } = data.series;
  const step = Math.ceil(labels.length / (isOverTime ? mostTicks : 12));
  const tickvals = indices(labels.length).filter((k) => k % step === Math.floor((step - 1) / 2));
  const ticktext = tickvals.map((k) => plotlyText(shortened(labels[k], 16)));
  return chartAxis("", { tickvals, ticktext, range: [-0.5, labels.length - 0.5] });
}

function seriesCurve(y, colour, hover, more) {
  const text = data.series.labels.map(plotlyText);
  const style = isOverTime ? {} : { mode: "markers", marker: { size: 10, color: colour } };
  return curve(indices(y.length), y, colour, { text, hovertemplate: `%{text}: ${hover}<extra></extra>`, connectgaps: false, ...style, ...more });
}

function hereLine() {
  const here = data.frames.indexOf(frame);
  return { type: "line", yref: "paper", x0: here, x1: here, y0: 0, y1: 1, line: DASHED };
}

class Series {
  constructor(explorer) {
    this.explorer = explorer;
    this.templates = document.querySelectorAll("body > template");
    const { labels } = data.series;
    fillSelect(byId("which"), labels.map((label, k) => [k, label]));
    Object.assign(byId("time"), { max: labels.length - 1, hidden: !isOverTime });
    for (const id of ["time", "which"]) byId(id).oninput = () => this.go(Number(byId(id).value));
    byId("previous").onclick = () => this.go(this.here - 1);
    byId("next").onclick = () => this.go(this.here + 1);
    byId("against").onchange = () => this.go(this.here);
    this.requestShow = oncePerFrame(() => this.show());
    this.go(isOverTime ? labels.length - 1 : 0);
    this.drawCourse().then((plot) => plot.on("plotly_click", ({ points }) => this.go(points[0].x)));
  }

  go(position) {
    this.here = clamp(position, 0, data.frames.length - 1);
    byId("time").value = byId("which").value = this.here;
    byId("time").setAttribute("aria-valuetext", data.series.labels[this.here]);
    for (const id of ["explorer", "sheet"]) byId(id).setAttribute("aria-busy", "true");
    clearTimeout(this.resting);
    this.resting = null;
    this.requestShow();
  }

  // The picture follows the slider at once. The cards under it wait until the slider rests.
  show() {
    useFrame(this.here);
    this.fillSlots(["size", "badges", "notices"]);
    this.offerComparisons();
    const changes = this.changesHere();
    this.explorer.enterFrame(this.marksOf(changes));
    const resting = (this.resting = setTimeout(async () => {
      for (const plot of byId("sheet").querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
      this.fillSlots(["sheet"]);
      byId("sheet-title").textContent = `The ${data.series.noun} ${data.series.labels[this.here]}`;
      this.listChanges(changes);
      await Promise.all([this.drawCourse(), showSheet(this.explorer)]);
      if (this.resting === resting) byId("sheet").setAttribute("aria-busy", "false");
    }, REST_MILLISECONDS));
  }

  fillSlots(slots) {
    const { content } = this.templates[this.here];
    for (const slot of slots) byId(slot).replaceChildren(...content.querySelector(`[data-slot=${slot}]`).cloneNode(true).childNodes);
  }

  // A window is compared with those before it, and a group with all the others.
  otherOf(first, second) {
    const [earlier, later] = first < second ? [first, second] : [second, first];
    return later === this.here ? earlier : earlier === this.here && !isOverTime ? later : null;
  }

  offerComparisons() {
    const { compared, labels, noun } = data.series;
    this.others = [...new Set(compared.map((pair) => this.otherOf(...pair)))].filter((other) => other !== null);
    const any = isOverTime ? "any earlier window" : `any other ${noun}`;
    fillSelect(byId("against"), [["any", any], ...this.others.map((other) => [other, labels[other]]), ["none", "nothing"]]);
  }

  // Most significant first.
  changesHere() {
    const { first, second, i, j, first_weight, second_weight, q_value } = data.series.changes;
    const against = byId("against").value;
    const found = [];
    for (let k = 0; k < first.length; k++) {
      const other = this.otherOf(first[k], second[k]);
      if (other === null || (against !== "any" && against !== String(other))) continue;
      const [there, here] = other === first[k] ? [first_weight[k], second_weight[k]] : [second_weight[k], first_weight[k]];
      found.push({ pair: [i[k], j[k]], other, there, here, q: q_value[k], isStronger: Math.abs(here) > Math.abs(there) });
    }
    return found;
  }

  // One mark a pair: that of its most significant change.
  marksOf(changes) {
    const marks = [...new Map([...changes].reverse().map((change) => [String([...change.pair].sort()), change])).values()];
    const stronger = marks.filter((mark) => mark.isStronger).length;
    const isOff = byId("against").value === "none";
    byId("stronger").textContent = marks.length ? `${count(stronger)} stronger here` : "";
    byId("weaker").textContent = marks.length ? `${count(marks.length - stronger)} weaker or gone` : "";
    byId("unmarked").textContent = marks.length || isOff ? "" : this.others.length ? "No change passed the test" : "Nothing was compared";
    return marks;
  }

  listChanges(changes) {
    const nameCell = (end) => ({ pair }) => link(nodes.name[pair[end]], () => this.explorer.revealPair(pair));
    const columns = [
      ["Variable", nameCell(0)],
      ["Variable", nameCell(1)],
      ["Compared with", ({ other }) => shortened(data.series.labels[other], 24)],
      ["Weight there", ({ there }) => decimal(there)],
      ["Weight here", ({ here }) => decimal(here)],
      ["q-value", ({ q }) => probability(q)],
    ];
    fillTable(byId("changes"), columns, changes.slice(0, MAX_LISTED_CHANGES));
    const cut = `The first ${MAX_LISTED_CHANGES} of ${count(changes.length)}; changes.csv has them all.`;
    byId("changes-note").textContent = changes.length > MAX_LISTED_CHANGES ? cut : changes.length ? "" : "None to show here.";
  }

  drawCourse() {
    const { modularity, modularityOf, changes } = data.series;
    const counts = data.frames.map(() => 0);
    changes.first.forEach((first, k) => {
      counts[Math.max(first, changes.second[k])]++;
      if (!isOverTime) counts[Math.min(first, changes.second[k])]++;
    });
    const flags = { mode: "markers", customdata: counts, cliponaxis: false, marker: { symbol: "triangle-up", size: 9, color: WEAKER } };
    const traces = [
      seriesCurve(data.frames.map((each) => each.totals.edges), BLUE, "%{y:,} edges", isOverTime ? {} : { type: "bar", marker: { color: "#94b8ee" }, textposition: "none" }),
      seriesCurve(modularity, ORANGE, "modularity %{y:.3f}", { yaxis: "y2" }),
      seriesCurve(counts.map((found) => (found ? 0 : null)), WEAKER, "changes: %{customdata:,}", flags),
    ];
    return chart(byId("course"), traces, {
      xaxis: seriesAxis(5),
      yaxis: chartAxis("Edges", { color: BLUE, rangemode: "tozero", exponentformat: "none" }),
      yaxis2: secondAxis(`Modularity of the ${modularityOf}`, { rangemode: "tozero" }),
      shapes: [hereLine()],
      hovermode: "x",
    });
  }
}
