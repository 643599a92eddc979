// The panel beside the picture: the legend and the key, or else the selected node or edge.

const MAX_ROWS = 300;

function keyRow(tag, { sample, text }, value = "") {
  const row = element(tag, "", "row");
  row.append(svg("svg", { viewBox: `${-SAMPLE_WIDTH / 2} -8 ${SAMPLE_WIDTH} 16`, "aria-hidden": "true" }, [sample]), element("span", text, "name"), element("span", value, "value"));
  return row;
}

function nodeRow(node, explorer, { name = labelOf(node), value = "", onclick = () => explorer.reveal({ node }) } = {}) {
  const { colours, category } = explorer.colouring;
  const sample = symbol(shapeOf(node), [0, 0], 5.5, { fill: screenTheme.tint(colours[category[node]]) });
  return Object.assign(keyRow("button", { sample, text: name }, value), { title: nodes.name[node], onclick });
}

// The keyboard's place goes on to the first of the rows that were added.
function fillList(list, items, makeRow, most = MAX_ROWS) {
  list.replaceChildren(...items.slice(0, most).map(makeRow));
  const showAll = () => {
    fillList(list, items, makeRow, Infinity);
    (list.children[most].querySelector("button") ?? list.children[most]).focus();
  };
  if (items.length > most) list.append(button(`Show the other ${count(items.length - most)}`, showAll, "link"));
}

// The name leads to the neighbour, and the numbers to the edge.
function neighbourRow(node, edge, explorer) {
  const other = endsOf(edge).find((end) => end !== node);
  const numbers = [decimal(edges.partial_correlation[edge]), ...(edges.q_value ? [qValue(edges.q_value[edge])] : [])];
  const link = Object.assign(button("", () => explorer.reveal({ pair: endsOf(edge) }), "to-edge"), { title: "Show this edge" });
  link.setAttribute("aria-label", `The edge to ${nodes.name[other]}: partial correlation ${numbers.join(", q-value ")}`);
  link.append(...numbers.map((text) => element("span", text)));
  const row = element("div", "", "neighbour");
  row.append(nodeRow(other, explorer, { value: kindOf(edge) === "connecting" ? "only connects" : "" }), link);
  return row;
}

function neighbourHeadings() {
  const [row, numbers] = [element("div", "", "neighbour headings"), element("div", "", "to-edge")];
  numbers.append(...["Partial correlation", ...(edges.q_value ? ["q-value"] : [])].map((text) => element("span", text)));
  row.append(element("span", "Neighbour"), numbers);
  return row;
}

function describeNode(node, { labels, category }) {
  if (!isPresent(node)) return "Not in this graph";
  if (isSetAside(node)) return "Set aside: constant, a duplicate or a total";
  return `${labels[category[node]]} · ${counted(frame.nodes.degree[node], "neighbour")}${isFlipped(node) ? "\nIts sign was flipped" : ""}`;
}

function describePair(pair, explorer) {
  const edge = edgeBetween(pair);
  const missing = pair.filter((node) => !isPresent(node)).map((node) => nodes.name[node]);
  if (missing.length) return `This graph lacks ${missing.join(" and ")}.`;
  if (edge < 0) return isCut(frame) ? "Not among the edges drawn." : "No edge in this graph.";
  const isNegative = edges.partial_correlation[edge] < 0;
  return [
    isNegative && "A negative edge: one falls as the other rises.",
    isFlipped(pair[0]) !== isFlipped(pair[1]) && `One end was flipped: as given, the tie is ${isNegative ? "positive" : "negative"}.`,
    Number.isNaN(edges.partial_correlation[edge]) && "A pair on its own has no partial correlation in a Laplacian. Judge it by its q-value.",
    kindOf(edge) === "connecting" && "Not supported: it only connects its cluster.",
    !explorer.filter.admits(edge, edges) && "The filter hides it.",
  ].filter(Boolean).join("\n");
}

function showDetails(title, about, facts, row) {
  byId("selected").textContent = title;
  byId("about-selected").textContent = about;
  byId("facts").replaceChildren(...facts.flatMap((fact) => [element("dt", fact.title), element("dd", fact.text(row))]));
}

function showNode(node, explorer) {
  const { edges: links } = explorer.scene.focus;
  const hidden = Math.max(frame.nodes.degree[node], 0) - links.length;
  const about = describeNode(node, explorer.colouring) + (hidden ? `\n${counted(hidden, "neighbour")} not shown` : "");
  showDetails(nodes.name[node], about, isPresent(node) ? nodeFacts().filter(({ title }) => title !== "Degree") : [], node);
  byId("neighbours").replaceChildren(...(links.length ? [neighbourHeadings()] : []));
  fillList(byId("neighbours").appendChild(element("div")), links, (edge) => neighbourRow(node, edge, explorer));
  const ties = frame.negativeTies.filter(({ pair }) => pair.includes(node));
  if (ties.length) byId("neighbours").append(element("p", "Negative ties, which are no edges:", "muted"));
  for (const { pair, value } of ties) byId("neighbours").append(nodeRow(pair.find((end) => end !== node), explorer, { value: decimal(value) }));
  listArrowsOf(node, explorer);
}

function showPair(pair, explorer) {
  const edge = edgeBetween(pair);
  showDetails(pair.map((node) => nodes.name[node]).join(" – "), describePair(pair, explorer), edge < 0 ? [] : edgeFacts(), edge);
  fillList(byId("neighbours"), pair, (node) => nodeRow(node, explorer));
  if (data.series) drawHistory(pair);
}

// The entry that is singled out lists its members under it.
function showLegend(explorer) {
  const { scene, selection, picture } = explorer;
  fillList(byId("legend"), colourKey(scene.colouring, screenTheme), (entry) => {
    const { category, size } = entry;
    const isOpen = category === selection.category;
    const row = Object.assign(keyRow("button", entry, count(size)), { id: `category-${category}`, onclick: () => explorer.open(isOpen ? undefined : category) });
    row.setAttribute("aria-expanded", isOpen);
    const item = element("div");
    item.append(row);
    if (isOpen) fillList(item.appendChild(element("div", "", "members")), [...scene.focus.nodes], (node) => nodeRow(node, explorer));
    return item;
  });
  byId("key").replaceChildren(...[markKey, arrowKey].flatMap((key) => key(scene, picture.view, screenTheme)).map((entry) => keyRow("div", entry)));
}

function showPanel(explorer) {
  const { node, pair } = explorer.selection;
  const focused = document.activeElement;
  const hasDetails = node !== undefined || pair !== undefined;
  byId("overview").hidden = hasDetails;
  byId("details").hidden = !hasDetails;
  byId("history").hidden = !pair || !data.series;
  showSubjects(pair ? edgeBetween(pair) : -1);
  if (pair) showPair(pair, explorer);
  else if (hasDetails) showNode(node, explorer);
  else showLegend(explorer);
  // The keyboard's place must outlive the row that was pressed.
  if (focused.isConnected && !focused.closest("[hidden]")) return;
  (hasDetails ? byId("selected") : ((focused.isConnected ? null : byId(focused.id)) ?? byId("overview"))).focus({ preventScroll: true });
}

function showTooltip(point, explorer) {
  const [stage, tooltip] = [byId("stage"), byId("tooltip")];
  const { picture: { view }, scene } = explorer;
  const node = point && view.nodeAt(point, REACH.mouse, scene.drawnNodes);
  const disc = point && node === null && discAt(scene.discs, point, view);
  tooltip.hidden = node === null && !disc;
  stage.classList.toggle("on-node", !tooltip.hidden);
  if (tooltip.hidden) return;
  tooltip.textContent = disc ? describeDisc(disc) : `${nodes.name[node]}\n${describeNode(node, explorer.colouring)}`;
  tooltip.style.left = `${clamp(point[0] + 14, 0, stage.clientWidth - tooltip.offsetWidth)}px`;
  tooltip.style.top = `${clamp(point[1] + 14, 0, stage.clientHeight - tooltip.offsetHeight)}px`;
}
