// The tables of edges.

// A title, the column that must be there, and the text of row k.
const EDGE_FACTS = [
  ["Partial correlation", "partial_correlation", (table, k) => decimal(table.partial_correlation[k])],
  ["Weight", "weight", (table, k) => decimal(table.weight[k])],
  ["Weight interval", "weight_low", (table, k) => `${decimal(table.weight_low[k])} to ${decimal(table.weight_high[k])}`],
  ["q-value", "q_value", (table, k) => probability(table.q_value[k])],
  ["Rows", "n_rows", (table, k) => (Number.isFinite(table.n_rows[k]) ? count(table.n_rows[k]) : "–")],
  ["Frequency", "frequency", (table, k) => percent(table.frequency[k])],
];
const factsIn = (table) => EDGE_FACTS.filter(([, key]) => table[key]);

function link(text, onClick) {
  const made = element(onClick ? "button" : "span", text);
  made.title = text;
  made.onclick = () => {
    if (!onClick) return;
    onClick();
    scrollTo({ top: 0, behavior: "smooth" });
  };
  return made;
}

function fillTable(table, columns, rows) {
  table.replaceChildren();
  if (rows.length) table.createTHead().insertRow().append(...columns.map(([title]) => element("th", title)));
  const body = table.createTBody();
  for (const item of rows) {
    const row = body.insertRow();
    for (const [, cell] of columns) row.insertCell().append(cell(item));
  }
}

function fillStrongest(explorer) {
  const top = frame.strongest;
  const nameCell = ([name, node]) => link(name, node < 0 ? null : () => explorer.reveal(node));
  const [first, ...others] = factsIn(top).map(([title, , text]) => [title, (k) => text(top, k)]);
  const pairCell = (k) => {
    const pair = [top.i[k][1], top.j[k][1]];
    return link(first[1](k), pair.includes(-1) ? null : () => explorer.revealPair(pair));
  };
  const columns = [["Variable", (k) => nameCell(top.i[k])], ["Variable", (k) => nameCell(top.j[k])], [first[0], pairCell], ...others];
  const shown = top.i.length;
  fillTable(byId("strongest"), columns, indices(shown));
  const note = shown < frame.totals.edges ? `The first ${shown} of ${count(frame.totals.edges)}; edges.csv has them all.` : "";
  byId("strongest-note").textContent = shown ? note : "The graph has no edges.";
}
