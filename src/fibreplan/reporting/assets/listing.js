// Long tables: searched, filtered and sorted in memory, with only the first rows in the page.

const technologyLabel = (number) => [swatch(catalogue.colours[number]), catalogue.names[number]];

/** Today's technology and each move, as pairs of a technology's number and a year. */
function stepsOf(path) {
  const steps = path.split(",").map((number, stage) => [Number(number), stage ? catalogue.stages[stage] : ""]);
  return steps.filter(([number], stage) => !stage || number !== steps[stage - 1][0]);
}

const pathText = (path) => stepsOf(path).map(([number, year]) => `${catalogue.names[number]} ${year}`).join(" ");

/** From "fibre, wireless 2027 → closure 2030". */
function workOf(text) {
  return text.split(" → ").map((step) => {
    const [what, year] = [step.slice(0, -5), step.slice(-4)];
    return { what, year, kinds: what.replace(/ \(.*\)/, "").split(", ") };
  });
}

const stepsCell = (steps) =>
  element("td", "", ...steps.flatMap(([label, year]) => [element("span", "step", ...label, element("small", "", year && ` ${year}`)), " "]));

function cellOf({ style, values }, row) {
  const value = values[row];
  if (style in formats) return element("td", "number", value === null ? "–" : formats[style](value));
  if (value === null) return element("td", "", "–");
  if (style === "technology") return element("td", "", ...technologyLabel(catalogue.names.indexOf(value)));
  if (style === "path") return stepsCell(stepsOf(value).map(([number, year]) => [technologyLabel(number), year]));
  if (style === "work") return stepsCell(workOf(value).map(({ what, year, kinds }) => [[swatch(catalogue.kinds[kinds[0]]), what], year]));
  return element("td", "", value);
}

const columnsOf = (holder) => dataOf(holder).map((column) => ({ ...column, values: valuesOf(column) }));

class Listing {
  filters = new Map(); // by name, a test that a row must pass
  onFind = null; // told the rows that are left, or null for all
  onPick = null; // told the row that the reader picks
  picked = null;

  constructor(holder) {
    this.holder = holder;
    this.columns = columnsOf(holder);
    this.order = this.columns[0].values.map((_, row) => row);
    this.firstRows = Number(holder.dataset.rows);
    this.search = holder.querySelector("input");
    this.search.hidden = this.order.length <= this.firstRows && holder.id !== "areas";
    this.search.addEventListener("input", () => this.find());
    this.search.addEventListener("focus", () => this.index);
    holder.querySelector(".more").addEventListener("click", () => this.show(this.shown + Math.max(50, this.shown)));
    holder.querySelector("thead").append(element("tr", "", ...this.columns.map((column) => this.headingOf(column))));
    this.find();
  }

  column(heading) {
    return this.columns.find((column) => column.heading === heading)?.values;
  }

  headingOf(column) {
    const heading = element("th", column.style in formats ? "number" : "", element("button", "", column.heading));
    heading.scope = "col";
    heading.addEventListener("click", () => this.sort(column, heading));
    return heading;
  }

  sort({ style, values }, heading) {
    const before = heading.getAttribute("aria-sort");
    const descending = before ? before === "ascending" : style in formats;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    const compare = style in formats || style === "year" ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
    const known = this.order.filter((row) => values[row] !== null);
    known.sort((a, b) => (descending ? -1 : 1) * compare(values[a], values[b]));
    this.order = known.concat(this.order.filter((row) => values[row] === null));
    this.find();
  }

  /** Set the filter of this name, or clear it with null. */
  filter(name, test) {
    if (test) this.filters.set(name, test);
    else this.filters.delete(name);
    this.find();
  }

  find() {
    this.found = this.order;
    for (const test of this.filters.values()) this.found = this.found.filter(test);
    if (this.search.value.trim()) this.found = this.index.find(this.search.value, this.found);
    this.show(this.firstRows);
    this.onFind?.(this.found === this.order ? null : this.found);
  }

  get index() {
    const searched = this.columns.filter(({ style }) => !(style in formats));
    const text = ({ style, values }, row) => (style === "path" ? pathText(values[row]) : values[row]);
    return (this.madeIndex ??= new SearchIndex(this.columns[0].values.map((_, row) => searched.map((column) => text(column, row)))));
  }

  /** Mark a row, or none. One that is not among those shown is put above them. */
  pick(row) {
    this.picked = row;
    this.show(this.shown);
  }

  show(count) {
    const rows = this.found.slice(0, count);
    const pinned = this.picked !== null && !rows.includes(this.picked) ? [this.picked] : [];
    const focused = this.holder.querySelector("tbody :focus")?.dataset.row;
    this.shown = rows.length;
    this.holder.querySelector("tbody").replaceChildren(...[...pinned, ...rows].map((row) => this.lineOf(row)));
    this.holder.querySelector(`[data-row="${focused}"]`)?.focus({ preventScroll: true });
    this.holder.querySelector(".more").hidden = rows.length === this.found.length;
    const isNarrowed = this.found !== this.order;
    const which = `${isNarrowed ? "matching " : ""}rows`;
    const status = rows.length ? `${formats.whole(rows.length)} of ${formats.whole(this.found.length)} ${which}.` : `No ${which}.`;
    this.holder.querySelector("[role=status]").textContent = this.search.hidden && !isNarrowed ? "" : status;
  }

  lineOf(row) {
    const line = element("tr", row === this.picked ? "picked" : "", ...this.columns.map((column) => cellOf(column, row)));
    if (!this.onPick) return line;
    const opener = element("button", "pick", ...line.cells[0].childNodes); // for the keyboard; its click reaches the row
    opener.dataset.row = row;
    line.cells[0].append(opener);
    line.addEventListener("click", () => this.onPick(row));
    return line;
  }
}
