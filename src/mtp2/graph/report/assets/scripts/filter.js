// The slider that hides the weaker edges.

const Q_LEVELS = [0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.001, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 1e-15, 1e-20, SMALLEST_Q];

// Small steps at first, through the ranks of the edges, so that each step hides about as many.
function byRank(values, position) {
  return values.map(Math.abs).sort()[Math.floor((1 - (1 - position) ** 1.5) * (values.length - 1))];
}

function byLevel(values, position) {
  const [, largest] = extent(values);
  const levels = Q_LEVELS.filter((level) => level < largest || level === SMALLEST_Q);
  return levels[Math.ceil(position * levels.length) - 1];
}

// `sign` is 1 where more is stronger.
const MEASURES = {
  partial_correlation: { title: "partial correlation", sign: 1, format: decimal, threshold: byRank },
  weight: { title: "weight", sign: 1, format: decimal, threshold: byRank },
  q_value: { title: "q-value", sign: -1, format: probability, threshold: byLevel },
  frequency: { title: "bootstrap frequency", sign: 1, format: percent, threshold: (_, position) => position },
};

class Filter {
  constructor() {
    const known = Object.keys(MEASURES).filter((key) => data.frames.some((each) => each.edges[key]));
    fillSelect(byId("measure"), known.map((key) => [key, MEASURES[key].title]));
    this.read();
  }

  // The threshold moves only with the slider, so that it means the same in every graph of a series.
  read() {
    const position = byId("filter").value / 100;
    this.key = byId("measure").value;
    this.measure = MEASURES[this.key];
    this.threshold = position > 0 && edges[this.key]?.length ? this.measure.threshold(edges[this.key], position) : null;
  }

  strength(edge) {
    return this.measure.sign * Math.abs(edges[this.key]?.[edge]);
  }

  passes(edge) {
    return this.threshold === null || this.strength(edge) >= this.measure.sign * Math.fround(this.threshold);
  }

  text(edge) {
    return this.measure.format(edges[this.key]?.[edge]);
  }

  get rule() {
    if (this.threshold === null) return "";
    return this.measure.sign > 0 ? `, at least ${this.measure.format(this.threshold)}` : `, q at most ${this.threshold < 1e-3 ? this.threshold.toExponential() : this.threshold}`;
  }
}
