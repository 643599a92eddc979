// An edge in each subject: a dot for each, stacked where they crowd.

const STRIP = { width: 280, height: 90, margin: 14 };

function showSubjects(edge) {
  const { labels = [], values = [] } = frame.subjects ?? {};
  const own = edge < 0 ? [] : [...values.slice(edge * labels.length, (edge + 1) * labels.length)];
  byId("subjects").hidden = !own.length;
  if (!own.length) return;
  const { width, height, margin } = STRIP;
  const [least, most] = extent(own);
  const [low, high] = extent([0, least, most]);
  const place = (value) => margin + ((width - 2 * margin) * (value - low)) / (high - low || 1);
  const radius = clamp(25 / Math.sqrt(own.length), 1, 4);
  const stacks = new Map();
  const ranks = own.map((value) => {
    const bin = Math.round(place(value) / (2 * radius));
    return stacks.set(bin, (stacks.get(bin) ?? 0) + 1).get(bin);
  });
  const [floor, rise] = [height - 18, Math.min(2 * radius, (height - 22) / extent(ranks)[1])];
  const dots = own.map((value, k) => {
    const title = svg("title", {}, [printable(`${labels[k]}: ${decimal(value)}`)]);
    return svg("circle", { cx: place(value), cy: floor - (ranks[k] - 0.5) * rise, r: radius, fill: screenTheme.tint("#2b5fa6"), "fill-opacity": 0.7 }, [title]);
  });
  const ticks = [low, high, ...(low < 0 && high > 0 && Math.min(-low, high) > (high - low) / 8 ? [0] : [])];
  const axis = [svg("line", { x1: margin, x2: width - margin, y1: floor, y2: floor, stroke: screenTheme.muted }), ...ticks.map((value) => svgText(value.toFixed(2), { x: place(value), y: height - 4, "font-size": 11, "text-anchor": "middle", fill: screenTheme.muted }))];
  const ends = [least, most].map((value) => `${decimal(value)} (${labels[own.indexOf(value)]})`);
  const text = least === most ? `The ${counted(own.length, "subject")} differ no more than their rows explain.` : `In each of ${counted(own.length, "subject")}, shrunk toward their mean: from ${ends.join(" to ")}.`;
  byId("subjects").replaceChildren(svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": text }, [...axis, ...dots]), element("p", text, "muted"));
}
