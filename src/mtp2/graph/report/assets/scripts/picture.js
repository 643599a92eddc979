// The picture on the screen. While the view moves it is only stretched, and it is drawn anew at rest.

const MAX_SVG_LINES = 3000; // More are painted on a canvas.
const MOVE_REST_MILLISECONDS = 80;

class Picture {
  constructor(onMove) {
    this.onMove = onMove;
    this.view = View.whole(...this.size);
    this.requestDraw = oncePerFrame(() => this.draw());
    this.drawAtRest = afterRest(byId("stage"), MOVE_REST_MILLISECONDS, () => this.draw());
    new ResizeObserver(() => this.resize()).observe(byId("stage"));
  }

  get size() {
    return [byId("stage").clientWidth, byId("stage").clientHeight].map((side) => Math.max(side, 100));
  }

  show(scene) {
    this.scene = scene;
    byId("layers").setAttribute("aria-busy", "true");
    this.requestDraw();
  }

  move(view) {
    this.view = view;
    if (this.drawn) {
      const ratio = view.scale / this.drawn.scale;
      const [x, y] = view.place(this.drawn.x, this.drawn.y);
      byId("layers").style.transform = byId("lagged-network").style.transform = `translate(${x - (ratio * this.drawn.width) / 2}px, ${y - (ratio * this.drawn.height) / 2}px) scale(${ratio})`;
    }
    this.drawAtRest();
    this.onMove();
  }

  fit() {
    this.move(View.whole(...this.size));
  }

  fill({ x, y, radius }) {
    const { view } = this;
    this.move(view.at(x, y, (view.zoom * Math.min(view.width, view.height)) / (2.2 * radius * view.scale)));
  }

  // Leaves the view alone if it already shows them clearly.
  bringIntoView(members) {
    const { view } = this;
    if (view.scale >= 12 && members.every((node) => view.shows(node))) return;
    const [[left, right], [bottom, top]] = [nodes.x, nodes.y].map((axis) => extent(members.map((node) => axis[node])));
    const scale = Math.min(Math.max(view.scale, 20), (0.7 * view.width) / (right - left), (0.7 * view.height) / (top - bottom));
    this.move(view.at((left + right) / 2, (bottom + top) / 2, (view.zoom * scale) / view.scale));
  }

  resize() {
    const [width, height] = this.size;
    if (width !== this.view.width || height !== this.view.height) this.move(this.view.resized(width, height));
  }

  draw() {
    const { scene, view } = this;
    const [theme, margin] = [screenTheme, view.width / 4];
    const strokes = strokesOf(scene, view, theme, margin);
    const isPainted = strokes.reduce((sum, { segments }) => sum + segments.length, 0) > MAX_SVG_LINES;
    this.paint(isPainted ? strokes : []);
    const labels = placeLabels(scene, view);
    byId("network").replaceChildren(drawStrokes(isPainted ? [] : strokes), drawDots(scene, labels, view, theme, margin), drawNames(labels, view, theme));
    if (hasDiscs) byId("discs").replaceChildren(drawDiscs(scene, view, theme));
    if (hasLags) {
      byId("lagged-network").replaceChildren(...laggedLayers(scene, view, theme, labels));
      byId("lagged-count").textContent = describeArrows(scene.arrows);
    }
    for (const id of ["discs", "network", "lagged-network"]) byId(id).setAttribute("viewBox", `0 0 ${view.width} ${view.height}`);
    this.drawn = view;
    byId("layers").style.transform = byId("lagged-network").style.transform = "";
    byId("layers").setAttribute("aria-busy", "false");
  }

  paint(strokes) {
    const density = strokes.length ? devicePixelRatio : 0;
    const canvas = Object.assign(byId("canvas"), { width: density * this.view.width, height: density * this.view.height, hidden: !strokes.length });
    const context = canvas.getContext("2d");
    context.scale(density, density);
    paintStrokes(strokes, context);
  }
}
