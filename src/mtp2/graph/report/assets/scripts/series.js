// Many graphs on one layout: moving between them.

class Series {
  constructor(explorer) {
    this.explorer = explorer;
    this.templates = document.querySelectorAll("body > template");
    fillSelect(byId("which"), data.frames.map(({ label }, position) => [position, label]));
    Object.assign(byId("time"), { max: data.frames.length - 1, hidden: !isOverTime });
    for (const id of ["time", "which"]) byId(id).oninput = () => this.go(Number(byId(id).value));
    byId("previous").onclick = () => this.go(frame.position - 1);
    byId("next").onclick = () => this.go(frame.position + 1);
    byId("against").onchange = byId("only-marked").onchange = () => explorer.update();
  }

  get opening() {
    return isOverTime ? data.frames.length - 1 : 0;
  }

  // The picture follows at once. The cards under it wait until the slider rests.
  go(position) {
    useFrame(clamp(position, 0, data.frames.length - 1));
    byId("time").value = byId("which").value = frame.position;
    byId("time").setAttribute("aria-valuetext", frame.label);
    this.fillSlots(["size", "badges", "notices"]);
    this.explorer.changes.offerComparisons();
    this.explorer.enterFrame();
  }

  compare(first, second) {
    const [other, shown] = isOverTime && first > second ? [second, first] : [first, second];
    this.go(shown);
    chooseIfOffered(byId("against"), String(other));
  }

  fillSheet() {
    for (const plot of byId("sheet").querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
    this.fillSlots(["sheet"]);
    byId("sheet-title").textContent = `The ${data.series.noun} ${frame.label}`;
  }

  fillSlots(slots) {
    const { content } = this.templates[frame.position];
    for (const slot of slots) byId(slot).replaceChildren(...content.querySelector(`[data-slot=${slot}]`).cloneNode(true).childNodes);
  }
}
