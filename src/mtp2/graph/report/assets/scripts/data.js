// The page's data: the nodes, which all graphs share, and a frame for each graph.

const ARRAYS = { Float64: Float64Array, Float32: Float32Array, Int32: Int32Array, Int16: Int16Array, Uint8: Uint8Array };
const data = JSON.parse(byId("data").textContent, (_, value) => (value?.typed ? unpacked(value) : value));
const { nodes } = data;
const allNodes = indices(nodes.name.length);
// The graph that is shown, and its edges. A page of one graph has one frame.
let frame, edges;

function unpacked({ typed, bytes }) {
  const text = atob(bytes);
  const raw = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) raw[k] = text.charCodeAt(k);
  return new ARRAYS[typed](raw.buffer);
}

function useFrame(position) {
  frame = data.frames[position];
  edges = frame.edges;
}

const isPresent = (node) => frame.nodes.degree[node] >= 0;
const isFlipped = (node) => frame.nodes.sign?.[node] < 0;
const isSetAside = (node, each = frame) => each.setAside[node] === 1;
const isCut = (each) => each.edges.i.length < each.totals.edges;
const endsOf = (edge, table = edges) => [table.i[edge], table.j[edge]];
const pairKey = ([a, b]) => Math.min(a, b) * allNodes.length + Math.max(a, b);
const kindOf = (edge, table = edges) => (table.only_connects?.[edge] ? "connecting" : table.partial_correlation[edge] < 0 ? "negative" : "positive");

// The pair's row among the edges of a frame, or -1.
function edgeBetween(pair, each = frame) {
  each.rows ??= new Map(indices(each.edges.i.length).map((edge) => [pairKey(endsOf(edge, each.edges)), edge]));
  return each.rows.get(pairKey(pair)) ?? -1;
}

// Ties are scattered, or the labels of a grid would all be in its first rows.
const priorityOf = (node) => nodes.prominence[node] + ((node * 0.6180339887) % 1);

// Names and sizes follow the degree: under a filter among the edges `shown`, and otherwise over all
// the frames, so that they hold still between them.
function weighNodes(shown = null) {
  nodes.prominence = allNodes.map((node) => (shown ? 0 : data.frames.reduce((sum, each) => sum + Math.max(each.nodes.degree[node], 0), 0) / data.frames.length));
  for (const edge of shown ?? []) for (const end of endsOf(edge)) nodes.prominence[end]++;
  nodes.typical = nodes.prominence.reduce((sum, degree) => sum + degree, 0) / nodes.prominence.filter((degree) => degree || !shown).length || 1;
  nodes.byPriority = [...allNodes].sort((a, b) => priorityOf(b) - priorityOf(a));
  nodes.areFiltered = shown !== null;
}

weighNodes();
