// The key to a scene. An entry has its `text`, and a `sample` that is drawn around (0, 0).

const SAMPLE_WIDTH = 28;

function colourKey({ labels, colours, category }, theme) {
  const sizes = labels.map(() => 0);
  for (const node of allNodes) sizes[category[node]] += isPresent(node);
  const entries = labels.map((text, k) => ({ text, category: k, colour: colours[k], size: sizes[k], sample: symbol("circle", [0, 0], 5.5, { fill: theme.tint(colours[k]) }) }));
  return entries.filter(({ size }) => size > 0);
}

// Categories that share a colour share an entry.
function shortKey(entries) {
  return [...new Set(entries.map(({ colour }) => colour))].map((shared) => {
    const own = entries.filter(({ colour }) => colour === shared);
    return own.length > 1 ? { ...own[0], text: `${count(own.length)} smaller ones` } : own[0];
  });
}

const lineSample = (style) => svg("line", { x1: 2 - SAMPLE_WIDTH / 2, x2: SAMPLE_WIDTH / 2 - 2, ...strokeAttributes(style) });

function strengthKey(scene, view, theme) {
  const bound = (level) => Number((level * STRENGTH_STEP).toPrecision(3));
  const levels = new Set(scene.drawnEdges.filter((edge) => kindOf(edge) !== "connecting").map(levelOf));
  return [...levels].sort().map((level) => ({
    text: level === STRENGTH_LEVELS - 1 ? `${bound(level)} or more` : `${bound(level)} to ${bound(level + 1)}`,
    sample: lineSample({ ...edgeStyle("positive", level, theme.muted, view, theme), opacity: 0.35 + 0.125 * level }),
  }));
}

// Only the marks that the scene has.
function markKey(scene, view, theme) {
  const kinds = new Set(scene.drawnEdges.map((edge) => kindOf(edge)));
  const edge = (kind) => lineSample(edgeStyle(kind, 1, theme.muted, view, theme));
  const band = (isRise) => lineSample(markStyle(isRise, { scale: 30 }, theme));
  const dot = (shape, fill = theme.muted) => symbol(shape, [0, 0], 5, { fill });
  const entries = [
    [kinds.has("positive") && kinds.size > 1, "Positive edge", edge("positive")],
    [kinds.has("negative"), "Negative edge", edge("negative")],
    [kinds.has("connecting"), "Not supported: only connects a cluster", edge("connecting")],
    ...[true, false].map((isRise) => [scene.marks.some((mark) => mark.isRise === isRise), `${data.series?.isSigned ? "Weight" : "Edge"} ${directionWords(isRise)}`, band(isRise)]),
    [allNodes.some(isFlipped), "Flipped (−): as given, its edges to unflipped variables have the opposite sign", dot("diamond")],
    [frame.setAside.includes(1), "Set aside: constant, a duplicate or a total", dot("cross")],
    [!allNodes.every(isPresent), "Not in this graph", dot("circle", theme.faint)],
    [Number.isInteger(scene.focus?.centre), "Selected", symbol("circle", [0, 0], 5, { fill: "none", stroke: theme.ink, "stroke-width": 2 })],
  ];
  return entries.filter(([isThere]) => isThere).map(([, text, sample]) => ({ text, sample }));
}
