// Starts the page, and joins its parts.

const SHEET_REST_MILLISECONDS = 150;
// What the cards under the picture were last filled for. Moving the view alone leaves them be.
let filled = {};

async function fillCards() {
  writeAddress(explorer, series);
  const before = filled;
  filled = { frame, theme: screenTheme, rows: JSON.stringify([explorer.filter.state, byId("lag").value, series && [byId("against").value, byId("only-marked").checked]]) };
  const isNewSheet = before.frame !== frame || before.theme !== filled.theme;
  if (!isNewSheet && before.rows === filled.rows) return;
  if (isNewSheet) series?.fillSheet();
  listEdges(explorer);
  listLagged(explorer);
  listNodes(explorer);
  if (series) listChanges(explorer, series);
  await Promise.all([isNewSheet && drawCharts(), series && drawCourse(explorer, (position) => series.go(position))]);
}

async function copyMethods() {
  getSelection().selectAllChildren(byId("methods-text"));
  const isCopied = await navigator.clipboard?.writeText(byId("methods-text").textContent).then(() => true, () => false);
  byId("copied").textContent = isCopied ? "Copied." : "Selected: press Ctrl-C or ⌘-C.";
}

useFrame(0);
const explorer = new Explorer(afterRest(byId("sheet"), SHEET_REST_MILLISECONDS, fillCards));
const series = data.series ? new Series(explorer) : null;
readAddress(explorer, series);
addEventListener("hashchange", () => readAddress(explorer, series));
darkMode.addEventListener("change", () => {
  explorer.update();
  explorer.picture.draw(); // At once, since printing does not wait for a frame.
});

const ACTIONS = { "save-svg": saveSvg, "save-png": savePng, "save-edges": saveEdgesOfFigure, "save-table": saveEdgesOfTable, "save-lagged": saveLagged, "save-changes": saveChanges, "copy-methods": copyMethods };
document.addEventListener("click", (event) => {
  ACTIONS[event.target.dataset.action]?.(explorer);
  // A link to a section must not replace the choices in the address.
  const link = event.target.closest("a[href^='#']");
  if (!link) return;
  event.preventDefault();
  const section = byId(link.hash.slice(1));
  if (section) Object.assign(section, { tabIndex: -1 }).focus({ preventScroll: true });
  section?.scrollIntoView();
});
