// The rows that pass the filter, with the columns of the folder's own files.
// Names and labels come as finished cells, which a spreadsheet will not run.

function numberCell(column, row) {
  const value = column[row];
  if (column instanceof Uint8Array) return value ? "True" : "False";
  return Number.isNaN(value) ? "" : String(column instanceof Float32Array ? Number(value.toPrecision(7)) : value);
}

// `texts` gives the cells of the columns that are not numbers, and the table's other columns follow them.
function saveRows(subject, table, rows, texts) {
  const keys = Object.keys(table).filter((key) => !["i", "j", ...Object.keys(texts)].includes(key));
  const lines = rows.map((row) => [...Object.values(texts).map((cell) => cell(row)), ...keys.map((key) => numberCell(table[key], row))]);
  const text = [[...Object.keys(texts), ...keys], ...lines].map((cells) => `${cells.join()}\n`);
  download(new Blob(text, { type: "text/csv" }), "csv", subject);
}

const endCells = ({ i, j }) => ({ source: (row) => nodes.cell[i[row]], target: (row) => nodes.cell[j[row]] });

function saveEdges({ scene }) {
  saveRows("shown-edges", edges, scene.edges, { ...(data.series && { graph: () => frame.cell }), ...endCells(edges) });
}

function saveChanges({ changes }) {
  const { changes: table } = data.series;
  const label = (positions) => (row) => data.frames[positions[row]].cell;
  saveRows("shown-changes", table, changes.listed(), { ...endCells(table), first: label(table.first), second: label(table.second) });
}
