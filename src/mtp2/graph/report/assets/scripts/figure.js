// The picture as a figure to publish: on white, with what it shows, its filter and its key.

const FIGURE_SIZE = [1000, 750];
const FIGURE_MARGIN = 16;
const LINE_HEIGHT = 19;
const TEXT_SIZE = 13;
const PNG_SCALE = 3;
const MAX_PNG_SIDE = 16000; // Browsers refuse a larger canvas.

// All that is on the screen, at one size whatever the screen, less empty bands above and below.
function figureView(onScreen) {
  const [width, height] = FIGURE_SIZE;
  const scale = onScreen.scale * Math.min(width / onScreen.width, height / onScreen.height);
  const view = allNodes.every((node) => onScreen.shows(node)) ? View.whole(width, height) : new View(width, height, onScreen.x, onScreen.y, scale);
  const room = 45 / view.scale;
  const bottom = Math.max(view.y - view.height / view.scale / 2, BOUNDS[1][0] - room);
  const top = Math.min(view.y + view.height / view.scale / 2, BOUNDS[1][1] + room);
  return new View(view.width, Math.round((top - bottom) * view.scale), view.x, (bottom + top) / 2, view.scale);
}

function captionOf(explorer, view, labels) {
  const { scene, filter } = explorer;
  const [present, hasDots] = [allNodes.filter(isPresent), scene.drawnNodes.length > 0];
  const inView = present.filter((node) => view.shows(node)).length;
  return [
    `${counted(frame.totals.nodes, "variable")}. ${frame.support}.`,
    frame.model,
    (filter.isActive || isCut(frame) || !edges.q_value) && `Shown: ${filter.describe(scene.edges.length)}.`,
    explorer.changes?.describe(),
    scene.focus && `In focus: ${scene.focus.title}.`,
    inView < frame.totals.nodes && hasDots && `The view holds ${outOf(inView, frame.totals.nodes, "variable")}.`,
    labels.length < labels.wanted && `There is room for ${counted(labels.length, "name")}.`,
    labels.some(({ leader }) => leader) && "A fine dotted line leads from a name to its node.",
    scene.discs.length && "A disc is a module, with its hubs in italics. A broader band joins modules with a larger sum of partial correlations.",
    hasDots && !scene.marks.length && "An edge within one colour has that colour.",
    hasDots && `A larger node has more neighbours${filter.isActive ? " among the edges shown, and a faint one has none" : data.series ? `, over all the ${data.series.noun}s` : ""}.`,
  ].filter(Boolean).join(" ");
}

// Breaks at spaces, and inside a word only if it is longer than a line.
function wrapped(text, width, size, weight) {
  const fits = (line) => textWidth(line.trimEnd(), size, weight) <= width;
  const lines = [""];
  for (const piece of text.split(/(?<=\s)/).flatMap((word) => (fits(word) ? [word] : [...word]))) {
    if (fits(lines.at(-1) + piece)) lines[lines.length - 1] += piece;
    else lines.push(piece);
  }
  return lines;
}

// Sets the parts of a figure below each other.
class Column {
  constructor(width) {
    Object.assign(this, { width, height: FIGURE_MARGIN, parts: [] });
  }

  lines(lines, x, attributes = {}) {
    lines.forEach((line, k) => this.parts.push(svgText(line, { x, y: this.height + k * LINE_HEIGHT + 14, ...attributes })));
    return lines.length * LINE_HEIGHT;
  }

  paragraph(text, size, weight) {
    this.height += this.lines(wrapped(text, this.width - 2 * FIGURE_MARGIN, size, weight), FIGURE_MARGIN, { "font-size": size, "font-weight": weight }) + 5;
  }

  picture({ width, height }, layers) {
    this.parts.push(svg("svg", { class: "picture", y: this.height, width, height, overflow: "hidden" }, layers));
    this.height += height + 5;
  }

  // A heading, and beside it the entries in as many rows as they need.
  key(heading, entries) {
    if (!entries.length) return;
    const [start, end] = [FIGURE_MARGIN + 175, this.width - FIGURE_MARGIN];
    this.lines([heading], FIGURE_MARGIN, { "font-weight": "bold" });
    let [x, rowHeight] = [start, 0];
    for (const { text, sample } of entries) {
      const width = SAMPLE_WIDTH + textWidth(text, TEXT_SIZE) + 4;
      if (x > start && x + width > end) [x, this.height] = [start, this.height + rowHeight];
      this.parts.push(svg("g", { transform: `translate(${(x + SAMPLE_WIDTH / 2).toFixed(1)} ${this.height + 9.5})` }, [sample]));
      rowHeight = this.lines(wrapped(text, end - start - SAMPLE_WIDTH - 4, TEXT_SIZE), x + SAMPLE_WIDTH + 4);
      x += width + 14;
    }
    this.height += rowHeight + 5;
  }
}

function figureOf(explorer) {
  const { scene } = explorer;
  const view = figureView(explorer.picture.view);
  const labels = placeLabels(scene, view);
  const column = new Column(view.width);
  column.paragraph(document.querySelector("h1").textContent + (data.series ? `: ${data.series.noun} ${frame.label}` : ""), 17, "bold");
  const discs = hasDiscs ? [drawDiscs(scene, view, LIGHT)] : [];
  column.picture(view, [...discs, drawStrokes(strokesOf(scene, view, LIGHT, 0)), drawDots(scene, labels, view, LIGHT, 0), drawNames(labels, view, LIGHT)]);
  if (frame.lagged) {
    column.paragraph(describeArrows(scene.arrows), 15, "bold");
    column.picture(view, laggedLayers(scene, view, LIGHT, labels));
    column.key("Arrows", arrowKey(scene, view, LIGHT));
  }
  column.key(`Colour: ${byId("colour-by").value}`, shortKey(colourKey(scene.colouring, LIGHT)));
  column.key("Size of partial correlation", strengthKey(scene, view, LIGHT));
  column.key("Marks", markKey(scene, view, LIGHT));
  column.paragraph(captionOf(explorer, view, labels), TEXT_SIZE, "normal");
  const [width, height] = [column.width, column.height + FIGURE_MARGIN];
  const style = { "font-family": FONT, "font-size": TEXT_SIZE, fill: LIGHT.ink };
  const figure = svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, ...style }, [svg("rect", { width, height, fill: LIGHT.paper }), ...column.parts]);
  return { width, height, file: new Blob([new XMLSerializer().serializeToString(figure)], { type: "image/svg+xml" }) };
}

function saveSvg(explorer) {
  download(figureOf(explorer).file, "svg", "graph");
}

async function savePng(explorer) {
  const { width, height, file } = figureOf(explorer);
  const image = Object.assign(new Image(), { src: URL.createObjectURL(file) });
  await image.decode();
  const scale = Math.min(PNG_SCALE, MAX_PNG_SIDE / height);
  const canvas = Object.assign(element("canvas"), { width: width * scale, height: height * scale });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  canvas.toBlob((png) => download(png, "png", "graph"));
}
