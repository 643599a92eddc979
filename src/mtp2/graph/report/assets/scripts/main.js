// Starts the page.

function showSheet(explorer) {
  fillStrongest(explorer);
  return drawCharts();
}

useFrame(0);
const explorer = new Explorer();
if (data.series) {
  new Series(explorer);
} else {
  explorer.enterFrame([]);
  showSheet(explorer).then(() => byId("sheet").setAttribute("aria-busy", "false"));
}
