// Which edges are shown: those that meet every limit. The number in a box is the limit, and its slider only fills it in.

const Q_LEVELS = [0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.001, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 1e-15, 1e-20, SMALLEST_Q];
const KINDS = { positive: "Positive", negative: "Negative", connecting: "Only connecting" };

// Through the ranks of all graphs' edges, in small steps at first.
function rankedStops(key) {
  const sizes = Float64Array.from(data.frames.flatMap((each) => Array.from(each.edges[key] ?? [], Math.abs))).filter(Number.isFinite).sort();
  const stops = indices(100).map((k) => Number(sizes[Math.floor((1 - (1 - (k + 1) / 100) ** 1.5) * (sizes.length - 1))]?.toPrecision(3)));
  return [...new Set(stops)].filter((stop) => stop > sizes[0] && stop <= sizes.at(-1));
}

const MEASURES = {
  partial_correlation: { title: "Partial correlation", isFloor: true, isSigned: true, stops: rankedStops },
  weight: { title: "Weight", isFloor: true, isSigned: true, stops: rankedStops },
  q_value: { title: "q-value", isFloor: false, stops: () => Q_LEVELS },
  frequency: { title: "Frequency", isFloor: true, stops: () => indices(20).map((k) => (k + 1) / 20) },
};

const limitText = (value) => (value > 0 && value < 1e-3 ? value.toExponential() : String(value));

// Null for no limit, and NaN for what is no size. A decimal comma and a percentage are understood.
function limitFrom(text) {
  const [, digits, percentSign] = text.trim().replace(",", ".").match(/^((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(%?)$/i) ?? [];
  return text.trim() ? Number(percentSign ? `${digits}e-2` : digits) : null;
}

class Limit {
  constructor(key, onChange) {
    const { title, isFloor, stops } = MEASURES[key];
    Object.assign(this, MEASURES[key], { key, stops: stops(key), sign: isFloor ? "≥" : "≤" });
    this.box = Object.assign(element("input"), { id: key, placeholder: "any", autocomplete: "off", inputMode: "decimal" });
    this.slider = Object.assign(element("input"), { id: `${key}-slider`, type: "range", max: this.stops.length, autocomplete: "off" });
    this.slider.setAttribute("aria-label", title);
    byId("limits").append(Object.assign(element("label", `${title} ${this.sign}`), { htmlFor: key }), this.slider, this.box);
    this.box.oninput = () => onChange(this.read());
    this.slider.oninput = () => onChange(this.write(this.slider.value > 0 ? limitText(this.stops[this.slider.value - 1]) : ""));
    this.read();
  }

  write(text) {
    this.box.value = text;
    this.read();
  }

  read() {
    const typed = limitFrom(this.box.value);
    this.isInvalid = Number.isNaN(typed);
    this.value = this.isInvalid ? null : typed;
    this.box.setAttribute("aria-invalid", this.isInvalid);
    this.slider.value = this.value === null ? 0 : this.stops.filter((stop) => (this.isFloor ? stop <= typed : stop >= typed)).length;
    this.slider.setAttribute("aria-valuetext", this.value ?? "any");
  }

  admits(edge, table) {
    const size = Math.abs(table[this.key]?.[edge]);
    return this.value === null || (this.isFloor ? size >= this.value : size <= this.value);
  }
}

class Filter {
  constructor(onChange) {
    const keys = Object.keys(MEASURES).filter((key) => data.frames.some((each) => each.edges[key]));
    this.limits = keys.map((key) => new Limit(key, onChange));
    const kinds = Object.keys(KINDS).filter((kind) => data.frames.some(({ edges: table }) => table.i.some((_, edge) => kindOf(edge, table) === kind)));
    this.hasNegative = kinds.includes("negative");
    this.hiddenKinds = new Set();
    this.switches = (kinds.length > 1 ? kinds : []).map((kind) => {
      const box = Object.assign(element("input"), { id: `show-${kind}`, type: "checkbox", value: kind, checked: true, autocomplete: "off" });
      box.onchange = () => onChange(this.hide(this.switches.filter((each) => !each.checked).map((each) => each.value)));
      byId("kinds").appendChild(element("label")).append(box, KINDS[kind]);
      return box;
    });
    byId("clear-filter").onclick = () => onChange(this.restore({}));
  }

  hide(kinds) {
    for (const box of this.switches) box.checked = !kinds.includes(box.value);
    this.hiddenKinds = new Set(this.switches.filter((box) => !box.checked).map((box) => box.value));
  }

  get state() {
    return { ...Object.fromEntries(this.limits.map(({ key, value }) => [key, value === null ? null : limitText(value)])), hide: [...this.hiddenKinds].join() || null };
  }

  restore(state) {
    for (const limit of this.limits) limit.write(state[limit.key] ?? "");
    this.hide(state.hide?.split(",") ?? []);
  }

  get isActive() {
    return this.hiddenKinds.size > 0 || this.limits.some(({ value }) => value !== null);
  }

  admits(edge, table) {
    return !this.hiddenKinds.has(kindOf(edge, table)) && this.limits.every((limit) => limit.admits(edge, table));
  }

  passing(table = edges) {
    return indices(table.i.length).filter((edge) => this.admits(edge, table));
  }

  get rules() {
    const limits = this.limits.filter(({ value }) => value !== null).map(({ title, isSigned, sign, value }) => {
      const name = title.toLowerCase();
      return `${isSigned && this.hasNegative ? `|${name}|` : name} ${sign} ${limitText(value)}`;
    });
    return [...limits, ...[...this.hiddenKinds].map((kind) => `no ${kind} edges`)];
  }

  describe(shown) {
    const { rules } = this;
    const scope = isCut(frame) ? ` (the page holds ${count(edges.i.length)})` : "";
    return `${outOf(shown, frame.totals.edges, "edge")}${scope}${rules.length ? `: ${rules.join(", ")}` : ""}`;
  }

  report(shown) {
    const invalid = this.limits.find((limit) => limit.isInvalid);
    byId("filter-error").textContent = invalid ? `“${invalid.box.value}” is not applied. Type a size without a sign, such as 0.05.` : "";
    byId("edge-count").textContent = this.describe(shown);
    byId("clear-filter").hidden = !this.isActive;
  }
}
