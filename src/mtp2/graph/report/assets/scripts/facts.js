// The numbers of an edge and of a node in the graph that is shown, for the panel and for the tables.
// A fact has a `title`, and for a row its `text` and the `value` to sort by.

const interval = (value, row, table, key) => (Number.isFinite(value) ? `${decimal(value)} to ${decimal(table[key.replace("_low", "_high")][row])}` : "–");
const whole = orDash(count);

// Rounding must not make an unsupported edge look as if it had passed.
function qValue(value) {
  const text = probability(value);
  return frame.fdr && value > frame.fdr && Number(text) <= frame.fdr ? `> ${frame.fdr}` : text;
}

const EDGE_FACTS = [
  ["partial_correlation", "Partial correlation", decimal],
  ["partial_correlation_low", "Interval", interval],
  ["partial_correlation_as_given", "Before flips", decimal],
  ["weight", "Weight", decimal],
  ["weight_low", "Interval", interval],
  ["q_value", "q-value", qValue],
  ["swap_probability", "Chance of a rival", percent],
  ["frequency", "Frequency", percent],
  ["n_rows", "Rows", whole],
  ["only_connects", "Only connects", (value) => (value ? "yes" : "no")],
];

const NODE_FACTS = [
  ["strength", "Strength", decimal],
  ["strength_low", "Interval", interval],
  ["expected_influence", "Expected influence", decimal],
  ["bridge_strength", "Bridge strength", decimal],
  ["in_strength", "Lagged, in", decimal],
  ["out_strength", "Lagged, out", decimal],
  ["predictability", "Predictability", percent],
  ["module", "Module", orDash((value) => (value < 0 ? "none" : String(value)))],
  ["membership", "Membership", decimal],
  ["module_stability", "Stability in it", percent],
  ["community", "Community", orDash(String)],
  ["degree", "Degree", whole],
];

function factsIn(table, known) {
  return known.filter(([key]) => table[key]).map(([key, title, format]) => ({
    // The level of a bootstrap of `fit` is not recorded.
    title: format === interval && edges.q_value ? "95% interval" : title,
    value: (row) => table[key][row],
    text: (row) => format(table[key][row], row, table, key),
  }));
}

const edgeFacts = () => factsIn(edges, EDGE_FACTS);

function nodeFacts() {
  const factors = Object.keys(frame.nodes).filter((key) => key.startsWith("factor_"));
  return factsIn(frame.nodes, [...NODE_FACTS, ...factors.map((key) => [key, key.replace("factor_", "Factor "), orDash((value) => value.toFixed(2))])]);
}
