// The rows that pass the filter, with the columns of the folder's own files.
// Names and labels come as finished cells, which a spreadsheet will not run.

function numberCell(column, row) {
  const value = column[row];
  if (column instanceof Uint8Array) return value ? "True" : "False";
  return Number.isNaN(value) ? "" : String(column instanceof Float32Array ? Number(value.toPrecision(7)) : value);
}

// As in the folder's files.
function textCell(text) {
  const guarded = /^(['\t\r\n]|\s*[=+\-@＝＋－＠])/.test(text) ? `'${text}` : text;
  return `"${guarded.replaceAll('"', '""')}"`;
}

// Columns that say where the rows are from. Each has one value, so that the file stays a plain table.
function provenance(rules, selection = []) {
  const [filter, selected] = [rules, selection].map((parts) => parts.filter(Boolean).join("; ") || "none");
  return { data: document.querySelector("h1").textContent, filter, selection: selected };
}

// `texts` gives the cells of the columns that are not numbers, and the table's other columns follow them.
function saveRows(subject, table, rows, texts, about) {
  const keys = Object.keys(table).filter((key) => !["i", "j", ...Object.keys(texts)].includes(key));
  const last = Object.values(about).map(textCell);
  const lines = rows.map((row) => [...Object.values(texts).map((cell) => cell(row)), ...keys.map((key) => numberCell(table[key], row)), ...last]);
  const text = [[...Object.keys(texts), ...keys, ...Object.keys(about)], ...lines].map((cells) => `${cells.join()}\n`);
  download(new Blob(text, { type: "text/csv" }), "csv", subject);
}

const endCells = ({ i, j }) => ({ source: (row) => nodes.cell[i[row]], target: (row) => nodes.cell[j[row]] });

function saveEdges(rows, filter, selection) {
  const cut = isCut(frame) && `the ${count(edges.i.length)} edges that the page holds`;
  saveRows("shown-edges", edges, rows, { ...(data.series && { graph: () => frame.cell }), ...endCells(edges) }, provenance([...filter.rules, cut], selection));
}

const saveEdgesOfTable = ({ scene, filter }) => saveEdges(scene.edges, filter);

function saveEdgesOfFigure({ scene, filter, picture }) {
  const [view, clear] = [figureView(picture.view), scene.focus?.edges ?? scene.edges];
  const rows = clear.filter((edge) => endsOf(edge).some((node) => view.shows(node)));
  saveEdges(rows, filter, [scene.focus?.title, rows.length < clear.length && "edges with an end in the view"]);
}

function saveChanges({ changes, filter }) {
  const { changes: table } = data.series;
  const label = (positions) => (row) => data.frames[positions[row]].cell;
  const selection = byId("only-marked").checked && `the changes of ${frame.label}`;
  saveRows("shown-changes", table, changes.listed(), { ...endCells(table), first: label(table.first), second: label(table.second) }, provenance(filter.rules, [selection]));
}
