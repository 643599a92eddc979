// The reader's choices in the page's address, so that a reload or a bookmark brings them back.
// Things go by name: the report may have been written anew since. What it no longer has is ignored.

// Of several with one name, the later ones are told apart by a count.
function tagsOf(names) {
  const seen = new Map();
  return names.map((name) => {
    seen.set(name, (seen.get(name) ?? 0) + 1);
    return seen.get(name) > 1 ? `${name}#${seen.get(name)}` : name;
  });
}

const NODE_TAGS = tagsOf(nodes.name);
const FRAME_TAGS = tagsOf(data.frames.map(({ label }) => label ?? ""));

function writeAddress(explorer, series) {
  const { selection, picture: { view } } = explorer;
  const whole = View.whole(view.width, view.height);
  const isWhole = ["x", "y", "scale"].every((key) => Math.abs(view[key] - whole[key]) < 1e-6);
  const [node, other] = (selection.pair ?? [selection.node]).map((end) => NODE_TAGS[end]);
  const choices = {
    graph: series && frame.position !== series.opening ? FRAME_TAGS[frame.position] : null,
    against: series && FRAME_TAGS[byId("against").value],
    marks: series && !explorer.changes.isMarking ? "off" : null,
    list: series && byId("only-marked").checked ? "marked" : null,
    colour: byId("colour-by").selectedIndex ? byId("colour-by").value : null,
    modules: byId("close-modules").checked ? null : "open",
    ...explorer.filter.state,
    lag: byId("lag").value || null,
    node,
    other,
    category: explorer.colouring.labels[selection.category],
    view: isWhole ? null : [view.x, view.y, view.zoom].map((value) => Number(value.toFixed(4))).join("_"),
  };
  const text = String(new URLSearchParams(Object.entries(choices).filter(([, value]) => typeof value === "string")));
  if (text !== location.hash.slice(1)) history.replaceState(null, "", text ? `#${text}` : location.href.split("#")[0]);
}

function readAddress(explorer, series) {
  const choices = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  chooseIfOffered(byId("colour-by"), choices.colour);
  byId("close-modules").checked = choices.modules !== "open";
  explorer.filter.restore(choices);
  chooseIfOffered(byId("lag"), choices.lag);
  if (series) {
    series.go(FRAME_TAGS.includes(choices.graph) ? FRAME_TAGS.indexOf(choices.graph) : series.opening);
    chooseIfOffered(byId("against"), choices.marks === "off" ? "none" : String(FRAME_TAGS.indexOf(choices.against)));
    byId("only-marked").checked = choices.list === "marked";
  }
  const [node, other] = [choices.node, choices.other].map((tag) => NODE_TAGS.indexOf(tag));
  const category = explorer.colouring.labels.indexOf(choices.category);
  explorer.select(node >= 0 && other >= 0 ? { pair: [node, other] } : node >= 0 ? { node } : category >= 0 ? { category } : {});
  const [x, y, zoom] = choices.view?.split("_").map(Number) ?? [];
  if ([x, y, zoom].every(Number.isFinite)) explorer.picture.move(explorer.picture.view.at(x, y, zoom));
  else explorer.picture.fit();
}
