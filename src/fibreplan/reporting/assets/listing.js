// Long tables: searched and sorted in memory, with only the first rows in the page. Text goes in as text, never as HTML.

const dataOf = (holder) => JSON.parse(holder.querySelector(":scope > script").textContent);
const catalogue = JSON.parse(document.getElementById("catalogue").textContent);

const digits = (count, more) =>
  new Intl.NumberFormat("en-US", { minimumFractionDigits: count, maximumFractionDigits: count, ...more }).format;
const formats = { whole: digits(0), decimal: digits(2), percent: digits(1, { style: "percent" }) };

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function technologyLabel(number) {
  const swatch = element("i", "swatch");
  swatch.style.background = catalogue.colours[number];
  return [swatch, catalogue.names[number]];
}

/** Today's technology and each move, as pairs of a technology's number and a year. */
function stepsOf(path) {
  const steps = path.split(",").map((number, stage) => [Number(number), stage ? catalogue.stages[stage] : ""]);
  return steps.filter(([number], stage) => !stage || number !== steps[stage - 1][0]);
}

const pathTexts = new Map();
function pathText(path) {
  if (!pathTexts.has(path)) {
    pathTexts.set(path, stepsOf(path).map(([number, year]) => `${catalogue.names[number]} ${year}`.trim()).join(" → "));
  }
  return pathTexts.get(path);
}

function cellOf({ style, values }, row) {
  const value = values[row];
  if (style in formats) return element("td", "number", value === null ? "–" : formats[style](value));
  if (value === null) return element("td", "", "–");
  if (style === "technology") return element("td", "", ...technologyLabel(catalogue.names.indexOf(value)));
  if (style !== "path") return element("td", "", value);
  const step = ([number, year]) => element("span", "step", ...technologyLabel(number), element("small", "", year && ` ${year}`));
  return element("td", "", ...stepsOf(value).flatMap((each) => [step(each), " "]));
}

/** Without case or accents, so that "fryslan" finds Fryslân. */
const folded = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

class Listing {
  constructor(holder) {
    this.holder = holder;
    this.columns = dataOf(holder).map(({ levels, values, ...column }) => ({
      ...column,
      values: levels ? values.map((level) => levels[level] ?? null) : values,
    }));
    this.order = this.columns[0].values.map((_, row) => row);
    this.firstRows = Number(holder.dataset.rows);
    this.search = holder.querySelector("input");
    this.search.hidden = this.order.length <= this.firstRows && holder.id !== "areas";
    this.search.addEventListener("input", () => this.find());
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

  /** The rows that hold every word of the search: first those with a cell that is just the search, then the phrase. */
  find() {
    const phrase = folded(this.search.value).trim();
    this.found = this.order;
    if (phrase) {
      const words = phrase.split(/\s+/);
      const texts = (this.texts ??= this.searchTexts());
      const rank = (row) => texts[row].includes(`\n${phrase}\n`) + texts[row].includes(phrase);
      const found = this.order.filter((row) => words.every((word) => texts[row].includes(word)));
      this.found = [2, 1, 0].flatMap((wanted) => found.filter((row) => rank(row) === wanted));
    }
    this.show(this.firstRows);
  }

  searchTexts() {
    const searched = this.columns.filter(({ style }) => !(style in formats));
    const text = ({ style, values }, row) => (style === "path" ? pathText(values[row]) : values[row]);
    return this.columns[0].values.map((_, row) => folded(`\n${searched.map((column) => text(column, row)).join("\n")}\n`));
  }

  show(count) {
    const rows = this.found.slice(0, count);
    const lines = rows.map((row) => element("tr", "", ...this.columns.map((column) => cellOf(column, row))));
    this.shown = rows.length;
    this.holder.querySelector("tbody").replaceChildren(...lines);
    this.holder.querySelector(".more").hidden = rows.length === this.found.length;
    const which = `${this.found === this.order ? "" : "matching "}rows`;
    const status = rows.length ? `${formats.whole(rows.length)} of ${formats.whole(this.found.length)} ${which}.` : `No ${which}.`;
    this.holder.querySelector("[role=status]").textContent = this.search.hidden ? "" : status;
  }
}
