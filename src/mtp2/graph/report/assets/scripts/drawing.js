// A scene as strokes, dots and names, for the screen and for a saved figure alike.
// A scene has the `edges` that pass the filter, a `colouring`, the `marks` of change and a `focus` or null.
// Its closed `discs` hide their members, which leaves `drawnNodes` and `drawnEdges`.

// Bundles of lines of one style, in the order of drawing. `margin` pixels beyond the view are drawn too.
function strokesOf({ drawnEdges: shown, colouring, marks, focus }, view, theme, margin) {
  // Beside marks the edges are grey, so that the only coloured lines are changes.
  const tint = marks.length ? null : colouring;
  const inFocus = new Set(focus?.edges ?? shown);
  const faded = edgeBundles(shown.filter((edge) => !inFocus.has(edge)), null, 0.15, view, theme);
  const bands = [true, false].map((isRise) => ({
    kind: isRise ? "rise" : "fall",
    style: markStyle(isRise, view, theme),
    pairs: marks.filter((mark) => mark.isRise === isRise).map((mark) => mark.pair),
  }));
  const clear = edgeBundles([...inFocus], tint, focus?.isClose ? 3 : marks.length ? 0.7 : 1, view, theme);
  return [...faded, ...bands, ...clear]
    .map(({ kind, style, pairs }) => ({ kind, style, segments: pairs.map((pair) => view.segment(pair)).filter((segment) => view.mayShow(segment, margin)) }))
    .filter(({ segments }) => segments.length);
}

function edgeBundles(shown, colouring, emphasis, view, theme) {
  const faintest = clamp(5 / Math.sqrt(shown.length), 0.05, 0.35);
  const bundles = new Map();
  // The strongest come first in the table, and are drawn last.
  for (const edge of [...shown].reverse()) {
    const [kind, level, pair] = [kindOf(edge), levelOf(edge), endsOf(edge)];
    const [first, second] = pair.map((node) => colouring?.category[node]);
    const colour = colouring && first === second ? colouring.colours[first] : null;
    const key = `${kind} ${level} ${colour}`;
    if (!bundles.has(key)) {
      const opacity = Math.min((kind === "connecting" ? 0.85 : faintest + 0.15 * level) * emphasis, 0.85);
      bundles.set(key, { kind, style: { ...edgeStyle(kind, level, colour ? theme.tint(colour) : theme.muted, view, theme), opacity }, pairs: [] });
    }
    bundles.get(key).pairs.push(pair);
  }
  return [...bundles.values()];
}

function drawStrokes(strokes) {
  const lines = (segments) => segments.map(([x1, y1, x2, y2]) => svg("line", { x1, y1, x2, y2 }));
  return svg("g", { class: "strokes" }, strokes.map(({ kind, style, segments }) => svg("g", { class: kind, ...strokeAttributes(style) }, lines(segments))));
}

// The same on a canvas. Line by line, since a path that crosses itself many times is far slower.
function paintStrokes(strokes, context) {
  for (const { style, segments } of strokes) {
    Object.assign(context, { strokeStyle: style.colour, lineWidth: style.width, globalAlpha: style.opacity, lineCap: style.cap ?? "butt" });
    context.setLineDash(style.dashes ?? []);
    for (const [x1, y1, x2, y2] of segments) {
      context.beginPath();
      context.moveTo(x1, y1);
      context.lineTo(x2, y2);
      context.stroke();
    }
  }
}

function drawDots({ colouring, focus, drawnNodes, isFaint }, labels, view, theme, margin) {
  const colours = colouring.colours.map(theme.tint);
  const near = drawnNodes.filter((node) => view.mayShow(view.segment([node, node]), margin + view.radius(node)));
  const dots = near.map((node) => {
    const fill = isPresent(node) ? colours[colouring.category[node]] : theme.faint;
    const stress = node === focus?.centre ? { stroke: theme.ink, "stroke-width": 2 } : isFaint(node) ? { "fill-opacity": labels.cleared(node) ? 0 : 0.2, stroke: "none" } : {};
    return symbol(shapeOf(node), view.pixel(node), view.radius(node), { fill, ...stress });
  });
  return svg("g", { class: "dots", stroke: view.scale > 9 ? theme.paper : "none" }, dots);
}

// The halo is a second copy, because drawing programs ignore `paint-order`.
function drawNames(labels, view, theme) {
  const size = labelSize(view);
  const names = () => labels.map(({ text, weight, x, y }) => svgText(text, { x, y: y + 0.35 * size, "font-weight": weight }));
  const headings = data.headings.map(({ text, x, y }) => {
    const [left, top] = view.place(x, y);
    return svgText(text, { x: left, y: top - 22, "font-size": 16, "font-weight": "bold" });
  });
  return svg("g", { "font-family": FONT, "font-size": size, "text-anchor": "middle", fill: theme.ink }, [
    svg("g", { "aria-hidden": "true", fill: "none", stroke: theme.paper, "stroke-width": 2.5, "stroke-opacity": 0.85, "stroke-linejoin": "round" }, names()),
    svg("path", { class: "leaders", d: labels.flatMap(({ leader }) => (leader ? [`M${leader.map((value) => value.toFixed(1)).join(" ")}`] : [])).join(""), ...strokeAttributes({ colour: theme.ink, width: 0.6, dashes: [1, 1.5] }) }),
    svg("g", { class: "names" }, names()),
    svg("g", { class: "headings" }, headings),
  ]);
}
