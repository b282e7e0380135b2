// "Where and when": ties the choice of a scope, the filters, the list, the map and the card together.

class Explorer {
  scope = null; // { heading, value }

  constructor(section, listings) {
    Object.assign(this, { section, listings, areas: listings.get("areas") });
    const atlas = section.querySelector("#map");
    this.map = atlas && new AreaMap(atlas, this.areas);
    this.card = new AreaCard(section.querySelector("#card"), this.areas, this.map?.rows);
    this.choosers = [...section.querySelectorAll(".scope select")];
    this.choosers.forEach((chooser) => this.offerValues(chooser));
    this.filters = ["kind", "year"].map((name) => section.querySelector(`select[name=${name}]`));
    for (const filter of this.filters) filter?.addEventListener("change", () => this.filterWork());

    if (this.map) this.map.onPick = (row) => this.pick(row);
    this.card.onPick = (row) => this.pick(row);
    this.areas.onPick = (row) => {
      this.pick(row);
      this.card.holder.scrollIntoView({ block: "nearest" });
    };
    this.areas.pick(null);
    this.areas.onFind = (rows) => this.map?.narrow(rows, this.scope);
  }

  /** A value is chosen from the menu, or from the scope's table. */
  offerValues(chooser) {
    const table = this.listings.get(chooser.dataset.table);
    const values = table.column(chooser.name);
    const sorted = values.toSorted(new Intl.Collator("en", { numeric: true }).compare);
    chooser.append(...sorted.map((value) => new Option(value, value)));
    chooser.addEventListener("change", () => this.choose(chooser));
    table.onPick = (row) => {
      chooser.value = values[row];
      this.choose(chooser);
      this.section.scrollIntoView();
    };
    table.pick(null);
  }

  /** One scope at a time, since totals are known for single values only. */
  choose(chooser) {
    for (const other of this.choosers) if (other !== chooser) other.selectedIndex = 0;
    const scope = (this.scope = chooser.selectedIndex ? { heading: chooser.name, value: chooser.value } : null);
    const testFor = (listing) => {
      const values = scope && listing.column(scope.heading);
      return values && ((row) => values[row] === scope.value);
    };
    this.pick(null);
    for (const [id, listing] of this.listings) {
      if (!this.choosers.some(({ dataset }) => dataset.table === id)) listing.filter("scope", testFor(listing));
    }
    this.map?.openOn(scope && (this.map.marks.scopes ? (mark) => this.map.isKept(mark) : testFor(this.areas)));
    this.showTotals(chooser);
  }

  showTotals(chooser) {
    const holder = this.section.querySelector("#scope-totals");
    holder.hidden = !this.scope;
    if (!this.scope) return;
    const [own, ...columns] = (chooser.byYear ??= columnsOf(chooser.closest(".scope")));
    const heading = ({ style, heading }) => Object.assign(element("th", style in formats ? "number" : "", heading), { scope: "col" });
    const rows = [...own.values.keys()].filter((row) => own.values[row] === this.scope.value);
    holder.querySelector("h3").textContent = `${this.scope.heading} ${this.scope.value}, by year`;
    holder.querySelector("thead").replaceChildren(element("tr", "", ...columns.map(heading)));
    holder.querySelector("tbody").replaceChildren(...rows.map((row) => element("tr", "", ...columns.map((column) => cellOf(column, row)))));
  }

  /** Keep the areas with a move of the chosen kind in the chosen year. */
  filterWork() {
    const [kind, year] = this.filters.map((filter) => filter.value);
    const work = this.areas.column("Work");
    const isWanted = (step) => (!year || step.year === year) && (!kind || step.kinds.includes(kind));
    const passes = (text) => (kind === "none" ? !text || (year && !workOf(text).some((step) => step.year === year)) : text && workOf(text).some(isWanted));
    const wanted = new Set([...new Set(work)].filter(passes));
    this.areas.filter("work", kind || year ? (row) => wanted.has(work[row]) : null);
  }

  pick(row) {
    this.areas.pick(row);
    this.map?.pick(row);
    this.card.show(row);
  }
}
