// A table that sorts by any column and grows on request.
// A column has a `title`, and for a row its `text`, the `value` to sort by and, if it is a link, `open`.

const ROWS_AT_ONCE = 200;
const byName = new Intl.Collator("en", { numeric: true }).compare;

class Table {
  constructor(id) {
    Object.assign(this, { id, sortedBy: null, direction: 1, most: ROWS_AT_ONCE });
  }

  fill(columns, rows, note) {
    const table = byId(this.id);
    const refill = () => this.fill(columns, rows, note);
    table.replaceChildren();
    if (rows.length) table.createTHead().insertRow().append(...columns.map((column, position) => this.heading(column, position, rows[0], refill)));
    const body = table.createTBody();
    for (const row of this.sorted(columns[this.sortedBy], rows).slice(0, this.most)) body.insertRow().append(...columns.map((column) => cellOf(column, row)));
    const more = button("Show more", () => {
      const first = this.most;
      refill((this.most *= 5));
      table.tBodies[0].rows[first].querySelector("button").focus();
    }, "link");
    byId(`${this.id}-note`).replaceChildren(note, ...(rows.length > this.most ? [` The first ${count(this.most)} are listed. `, more] : []));
  }

  // Numbers sort from the largest at first, and names from A.
  heading(column, position, example, refill) {
    const cell = element("th", "", column.isText ? "text" : "");
    if (position === this.sortedBy) cell.setAttribute("aria-sort", this.direction > 0 ? "ascending" : "descending");
    cell.append(button(column.title, () => {
      this.direction = position === this.sortedBy ? -this.direction : typeof column.value(example) === "string" ? 1 : -1;
      this.sortedBy = position;
      refill();
      byId(this.id).querySelector("[aria-sort] button").focus({ preventScroll: true });
    }));
    return cell;
  }

  // Unknown values come last either way.
  sorted(column, rows) {
    if (!column) return rows;
    const order = (a, b) => (typeof a === "string" ? this.direction * byName(a, b) : Number.isNaN(a) - Number.isNaN(b) || this.direction * (a - b));
    return [...rows].sort((a, b) => order(column.value(a), column.value(b)));
  }
}

function cellOf({ text, value, open, isText }, row) {
  const cell = element("td", "", isText ? "text" : "");
  cell.append(open ? button(text(row), () => open(row), "link") : text(row));
  if (typeof value(row) === "string") cell.title = value(row);
  return cell;
}

function nameColumn(nodeOf, open) {
  return { title: "Variable", isText: true, text: (row) => labelOf(nodeOf(row)), value: (row) => nodes.name[nodeOf(row)], open };
}
