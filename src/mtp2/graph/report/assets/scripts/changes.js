// Which changes between graphs are marked and listed. Their direction is the sign of `difference`.

const isOverTime = data.series?.noun === "window";

// A negative tie that grows stronger has a lower weight, so with such ties "stronger" would mislead.
function directionWords(isRise) {
  if (data.series?.isSigned) return isRise ? "higher here" : "lower here";
  return isRise ? "stronger here" : "weaker or gone here";
}

class Changes {
  constructor(filter) {
    Object.assign(this, { filter, table: data.series.changes, others: [] });
  }

  // A window is compared with those before it, and a group with all the others.
  otherOf(first, second) {
    const [earlier, later] = [Math.min(first, second), Math.max(first, second)];
    return later === frame.position ? earlier : earlier === frame.position && !isOverTime ? later : null;
  }

  offerComparisons() {
    const { compared, noun } = data.series;
    this.others = [...new Set(compared.map((pair) => this.otherOf(...pair)))].filter((other) => other !== null);
    const any = isOverTime ? "any earlier window" : `any other ${noun}`;
    fillSelect(byId("against"), [["any", any], ...this.others.map((other) => [other, data.frames[other].label]), ["none", "nothing"]]);
  }

  // An edge that is gone is judged where it still was.
  passes(row) {
    const { filter, table } = this;
    if (!filter.isActive) return true;
    return [table.first[row], table.second[row]].some((position) => {
      const edge = edgeBetween(endsOf(row, table), data.frames[position]);
      return edge >= 0 && filter.admits(edge, data.frames[position].edges);
    });
  }

  // Most significant first, as are the next two.
  all() {
    return indices(this.table.i.length).filter((row) => this.passes(row));
  }

  here() {
    const against = byId("against").value;
    return indices(this.table.i.length).filter((row) => {
      const other = this.otherOf(this.table.first[row], this.table.second[row]);
      return other !== null && (against === "any" || against === String(other)) && this.passes(row);
    });
  }

  listed() {
    return byId("only-marked").checked ? this.here() : this.all();
  }

  // One mark a pair: that of its most significant change.
  marks() {
    const marks = new Map();
    for (const row of this.here()) {
      const pair = endsOf(row, this.table);
      const isRise = this.table.difference[row] > 0 === (this.table.second[row] === frame.position);
      if (!marks.has(pairKey(pair))) marks.set(pairKey(pair), { pair, isRise });
    }
    return [...marks.values()];
  }

  get isMarking() {
    return byId("against").value !== "none";
  }

  report(marks) {
    const rises = marks.filter((mark) => mark.isRise).length;
    const reason = !this.others.length ? "Nothing was compared" : `No change passed the test${this.filter.isActive ? " and the filter" : ""}`;
    byId("rises").textContent = marks.length ? `${count(rises)} ${directionWords(true)}` : "";
    byId("falls").textContent = marks.length ? `${count(marks.length - rises)} ${directionWords(false)}` : "";
    byId("unmarked").textContent = marks.length || !this.isMarking ? "" : reason;
  }

  describe() {
    return this.isMarking && this.others.length ? `Changes from ${byId("against").selectedOptions[0].text} are marked if they passed their test; a bare mark has no edge shown here.` : "";
  }
}
