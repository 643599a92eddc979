// Finding a variable by name, with the mouse or with the keys alone.

const MAX_MATCHES = 30;

const searchKey = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

class Search {
  constructor(explorer) {
    Object.assign(this, { explorer, box: byId("search"), list: byId("matches"), keys: nodes.name.map(searchKey), options: [] });
    this.box.oninput = () => this.find();
    this.box.onkeydown = (event) => this.type(event);
    document.addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("input:not([type=range], [type=checkbox])")) return;
      event.preventDefault();
      this.box.focus();
    });
  }

  find() {
    const text = this.box.value.trim();
    const query = searchKey(text);
    const rank = (node) => (nodes.name[node] === text ? 0 : this.keys[node] === query ? 1 : this.keys[node].startsWith(query) ? 2 : 3);
    const found = query ? allNodes.filter((node) => this.keys[node].includes(query)).sort((a, b) => rank(a) - rank(b)) : [];
    this.options = found.slice(0, MAX_MATCHES).map((node) => {
      const row = nodeRow(node, this.explorer, { name: nodes.name[node], onclick: () => this.choose(node) });
      return Object.assign(row, { id: `match-${node}`, role: "option", tabIndex: -1 });
    });
    const scope = allNodes.length < frame.totals.nodes ? " among the variables drawn" : "";
    const note = query && !found.length ? `No match${scope}.` : found.length > MAX_MATCHES ? `and ${count(found.length - MAX_MATCHES)} more` : "";
    this.list.replaceChildren(...this.options, ...(note ? [element("p", note, "muted")] : []));
    this.box.setAttribute("aria-expanded", found.length > 0);
    this.highlight(0);
  }

  highlight(position) {
    this.active = position;
    this.options.forEach((option, k) => option.setAttribute("aria-selected", k === position));
    this.box.setAttribute("aria-activedescendant", this.options[position]?.id ?? "");
    this.options[position]?.scrollIntoView({ block: "nearest" });
  }

  clear() {
    this.box.value = "";
    this.find();
  }

  choose(node) {
    this.clear();
    this.explorer.reveal({ node });
  }

  type(event) {
    const [step, { length }] = [{ ArrowDown: 1, ArrowUp: -1 }[event.key], this.options];
    if (event.isComposing) return;
    if (step && length) this.highlight((this.active + step + length) % length);
    else if (event.key === "Enter") this.options[this.active]?.click();
    else if (event.key === "Escape" && this.box.value) this.clear();
    else return;
    event.preventDefault();
    event.stopPropagation();
  }
}
