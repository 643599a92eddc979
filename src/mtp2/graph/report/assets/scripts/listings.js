// The tables of edges, of variables and of changes. The filter governs those of edges and changes.

const [edgeTable, nodeTable, changeTable] = ["edges", "variables", "changes"].map((id) => new Table(id));

function listEdges(explorer) {
  const { edges: passing } = explorer.scene;
  const end = (ends) => nameColumn((edge) => ends[edge], (edge) => explorer.reveal({ node: ends[edge] }));
  const [first, ...others] = edgeFacts();
  const columns = [end(edges.i), end(edges.j), { ...first, open: (edge) => explorer.reveal({ pair: endsOf(edge) }) }, ...others];
  edgeTable.fill(columns, passing, frame.totals.edges ? `${explorer.filter.describe(passing.length)}.` : "The graph has no edges.");
}

function listNodes(explorer) {
  const present = allNodes.filter(isPresent);
  const note = `${outOf(present.length, frame.totals.nodes, "variable")}.${explorer.filter.isActive ? " The filter does not change these numbers." : ""}`;
  nodeTable.fill([nameColumn((node) => node, (node) => explorer.reveal({ node })), ...nodeFacts()], present, note);
}

function listChanges(explorer, series) {
  const { changes: table } = data.series;
  const open = (k) => {
    series.compare(table.first[k], table.second[k]);
    explorer.reveal({ pair: endsOf(k, table) });
  };
  const name = (ends) => ({ ...nameColumn((k) => ends[k], open), text: (k) => nodes.label[ends[k]] });
  const graph = (title, key) => ({ title, isText: true, text: (k) => data.frames[table[key][k]].shortLabel, value: (k) => table[key][k] });
  const signed = (value) => `${value > 0 ? "+" : ""}${decimal(value)}`;
  const numbers = [["first_weight", "Weight in first", decimal], ["second_weight", "Weight in second", decimal], ["difference", "Difference", signed], ["first_partial_correlation", "Partial correlation in first", decimal], ["second_partial_correlation", "In second", decimal], ["q_value", "q-value", probability]];
  const rows = explorer.changes.listed();
  const note = `${outOf(rows.length, data.series.totalChanges, "change")}${explorer.filter.isActive ? ", of edges that pass the filter in either graph" : ""}.`;
  changeTable.fill([name(table.i), name(table.j), graph("First", "first"), graph("Second", "second"), ...factsIn(table, numbers)], rows, note);
}
