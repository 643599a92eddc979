// Mouse, fingers and keys on the picture. The plain wheel and a single finger are left to scroll the page.

const ZOOM_STEP = 1.6;
const DRAG_PIXELS = 4;
const REACH = { mouse: 5, finger: 16 };
const KEY_SHIFTS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const KEY_ZOOMS = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP };

class Gestures {
  constructor(stage, picture, onPick, onHover) {
    Object.assign(this, { picture, onHover, stage, pointers: new Map() });
    const listen = (type, handler) => this.stage.addEventListener(type, handler, { passive: false });
    listen("pointerdown", (event) => this.press(event));
    listen("pointermove", (event) => this.follow(event));
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, ({ pointerId }) => this.pointers.delete(pointerId));
    listen("pointerleave", () => onHover(null));
    listen("click", (event) => this.hasMoved || onPick(this.locate(event), this.isTouch ? REACH.finger : REACH.mouse));
    listen("touchmove", (event) => event.touches.length > 1 && event.cancelable && event.preventDefault());
    listen("wheel", (event) => this.turn(event));
    listen("keydown", (event) => this.type(event));
    byId("zoom-in").onclick = () => this.move(ZOOM_STEP);
    byId("zoom-out").onclick = () => this.move(1 / ZOOM_STEP);
    byId("zoom-fit").onclick = () => picture.fit();
  }

  move(factor, from, to) {
    this.onHover(null);
    this.picture.move(this.picture.view.moved(factor, from, to));
  }

  locate({ clientX, clientY }) {
    const { left, top } = this.stage.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  press(event) {
    if (event.button !== 0) return;
    this.isTouch = event.pointerType === "touch";
    if (event.isPrimary) this.pointers.clear();
    this.pointers.set(event.pointerId, this.locate(event));
    this.hasMoved = this.pointers.size > 1;
    this.stage.setPointerCapture(event.pointerId);
  }

  // The middle of the pointers that are down, and how far apart they are.
  get grip() {
    const [first, second = first] = this.pointers.values();
    return { middle: [0, 1].map((axis) => (first[axis] + second[axis]) / 2), spread: Math.hypot(first[0] - second[0], first[1] - second[1]) || 1 };
  }

  follow(event) {
    const [last, point] = [this.pointers.get(event.pointerId), this.locate(event)];
    if (!last) return this.onHover(event.pointerType === "touch" ? null : point);
    const isScrolling = this.isTouch && this.pointers.size === 1;
    if (!this.hasMoved && (isScrolling || Math.hypot(point[0] - last[0], point[1] - last[1]) < DRAG_PIXELS)) return;
    const before = this.grip;
    this.pointers.set(event.pointerId, point);
    this.hasMoved = true;
    this.move(this.grip.spread / before.spread, before.middle, this.grip.middle);
  }

  // A pinch on a touchpad arrives as the wheel with Ctrl.
  turn(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.move(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 16 : 1), -25, 25) / 100), this.locate(event));
  }

  type(event) {
    const [shift, zoom] = [KEY_SHIFTS[event.key], KEY_ZOOMS[event.key]];
    if ((!shift && !zoom) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (shift) this.move(1, [0, 0], shift);
    else this.move(zoom);
  }
}
