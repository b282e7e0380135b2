// The map's state: what it shows, in which year, of which part, and for which areas.
// A mark is a row of the list of areas, unless the page has too many and area_map.py gives marks of its own.

const LEAST_SPAN_KM = 0.05;
const LEAST_OPENING_KM = 0.4;

/** The range of nearly all values, without those far from the rest, as `_bulk` in area_map.py finds it. */
function bulkOf(values) {
  const sorted = Float64Array.from(values).sort();
  const [low, high] = [0.02, 0.98].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  const near = sorted.filter((value) => value >= 2 * low - high && value <= 2 * high - low);
  const margin = Math.max(0.08 * (near.at(-1) - near[0]), LEAST_OPENING_KM);
  return [near[0] - margin, near.at(-1) + margin];
}

class AreaMap {
  stage = 0;
  picked = null; // a row of the list
  kept = null; // 1 for each mark that the filters keep, or null for all
  onPick = null; // told the row that the reader picks, or null

  constructor(holder, areas) {
    const { rows, marks, view, places, caption, notes, layers } = dataOf(holder);
    Object.assign(this, { holder, areas, places, plot: holder.querySelector(".map") });
    this.rows = { x: valuesOf(rows.x), y: valuesOf(rows.y) };
    this.marks = this.marksOf(layers?.marks ?? marks);
    this.shapes = layers?.outlines ? shapesOf(layers.outlines) : [];
    this.overlays = Object.entries(layers?.overlays ?? {}).map(([name, data]) => this.withSwitch(OVERLAYS[name](data)));
    this.view = this.home = this.whole = layers?.view ?? view;
    this.showing = this.marks.views[0];
    this.painter = new MapCanvas(this, this.plot.querySelector("canvas"));
    holder.querySelector(".caption").textContent = [layers?.caption ?? caption, ...notes, ...(layers?.notes ?? [])].join(" ");
    this.addButtons();
    listenToPointer(this);
    listenToKeys(this);
    this.show(this.showing, 0);
  }

  marksOf({ views, premises, scopes, x, y, areas, side }) {
    const own = premises && valuesOf(premises);
    const placesOf = (axis) => (axis ? valuesOf(axis) : own.map(() => null));
    return {
      views: views.map((view) => ({ ...view, pattern: valuesOf(view.pattern) })),
      premises: own ?? this.areas.column("Premises"),
      scopes, // only where the marks are not the rows
      ...(own ? { x: placesOf(x), y: placesOf(y) } : this.rows),
      areas: areas && valuesOf(areas), // only where a mark is a square of the grid
      side,
    };
  }

  withSwitch(overlay) {
    overlay.switch = Object.assign(element("input", ""), { type: "checkbox", checked: overlay.isOn, onchange: () => this.painter.paint() });
    this.holder.querySelector(".overlays").append(element("label", "", overlay.switch, ` ${overlay.label}`));
    return overlay;
  }

  addButtons() {
    this.viewButtons = this.marks.views.map((view) => button("", view.name, () => this.show(view, this.stage)));
    this.holder.querySelector(".views").append(...this.viewButtons);
    this.holder.querySelector(".views").hidden = this.viewButtons.length < 2;
    this.yearButtons = [...this.holder.querySelectorAll(".years button")];
    this.yearButtons.forEach((each, stage) => each.addEventListener("click", () => this.show(this.showing, stage)));
    const [nearer, further, back] = this.plot.querySelectorAll(".zoom button");
    [nearer.onclick, further.onclick, back.onclick] = [() => this.zoom(2), () => this.zoom(0.5), () => this.goHome()];
  }

  classOf(mark) {
    const classes = this.showing.patterns[this.showing.pattern[mark]];
    return classes[classes.length > 1 ? this.stage : 0];
  }

  isKept(mark) {
    return !this.kept || this.kept[mark] === 1;
  }

  /** The row of the list that a mark stands for, or null. */
  rowOf(mark) {
    return mark === null || this.marks.areas || mark >= this.rows.x.length ? null : mark;
  }

  /** What is said of a mark under the pointer. */
  linesOf(mark) {
    if (mark === null) return [];
    const row = this.rowOf(mark);
    const title = row !== null ? titleOf(this.areas, row) : this.marks.areas && `Areas: ${formats.whole(this.marks.areas[mark])}`;
    const state = `${this.showing.heading}: ${this.showing.legend[this.classOf(mark)][0]}`;
    return [title, `${formats.whole(this.marks.premises[mark])} premises`, state, this.areas.column("Work")?.[row]].filter(Boolean);
  }

  show(view, stage) {
    [this.showing, this.stage] = [view, Math.max(stage, view.firstStage)];
    const isByYear = view.patterns[0].length > 1;
    this.viewButtons.forEach((each, place) => each.setAttribute("aria-pressed", this.marks.views[place] === view));
    this.yearButtons.forEach((each, other) => {
      each.setAttribute("aria-pressed", isByYear && other === this.stage);
      each.disabled = !isByYear || other < view.firstStage;
    });
    this.fillLegend();
    this.painter.paint();
  }

  /** The classes that the view ever uses, with the areas and premises that are kept in each. */
  fillLegend() {
    const { showing, marks } = this;
    const used = new Set(showing.patterns.flatMap((classes) => (classes.length > 1 ? classes.slice(showing.firstStage) : classes)));
    const order = [...showing.legend.keys()].filter((number) => used.has(number)).sort((a, b) => !a - !b);
    const lines = new Map(order.toReversed().map((number) => [showing.legend[number][0], { colour: showing.legend[number][1], areas: 0, premises: 0 }]));
    const lineOf = showing.legend.map(([label]) => lines.get(label));
    marks.premises.forEach((premises, mark) => {
      if (!this.isKept(mark)) return;
      const line = lineOf[this.classOf(mark)];
      line.areas += marks.areas?.[mark] ?? 1;
      line.premises += premises;
    });
    const rows = [...lines].reverse().map(([label, { colour, areas, premises }]) => {
      // A square has the class of most of its premises, so counts by class would be wrong.
      const counts = [areas, premises].map((count) => element("td", "number", marks.areas ? "–" : formats.whole(count)));
      return element("tr", "", element("td", "", swatch(colour), label), ...counts);
    });
    this.holder.querySelector(".key th").textContent = showing.heading;
    this.holder.querySelector(".key tbody").replaceChildren(...rows);
  }

  /** Keep the marks of these rows of the list, or of all. Marks of their own go by the `scope` that is chosen. */
  narrow(rows, scope) {
    const { premises, scopes } = this.marks;
    if (scopes) this.kept = scope && Uint8Array.from(valuesOf(scopes[scope.heading]), (value) => value === scope.value);
    else this.kept = rows && rows.reduce((kept, row) => ((kept[row] = 1), kept), new Uint8Array(premises.length));
    this.show(this.showing, this.stage);
  }

  /** Open on the marks that pass a test, or with null on all. */
  openOn(test) {
    const { x, y } = this.marks;
    const dots = test ? this.painter.dots.filter(test).map((mark) => [x[mark], y[mark]]) : [];
    const corners = test ? this.shapes.filter((shape) => test(shape.mark)).flatMap((shape) => [[shape.west, shape.south], [shape.east, shape.north]]) : [];
    const points = dots.concat(corners);
    this.home = points.length ? { x: bulkOf(points.map(([east]) => east)), y: bulkOf(points.map(([, north]) => north)) } : this.whole;
    this.goHome();
  }

  /** Ring a row's area, and bring it into view. */
  pick(row) {
    this.picked = row;
    const [x, y] = [this.rows.x[row] ?? null, this.rows.y[row]];
    const { west, east, south, north } = this.painter.frame;
    if (x === null || (x > west && x < east && y > south && y < north)) this.painter.paint();
    else this.centre(x, y, 1);
  }

  lookAt(view) {
    const wideEnough = ([low, high]) => [low, Math.max(high, low + LEAST_SPAN_KM)];
    this.view = { x: wideEnough(view.x), y: wideEnough(view.y) };
    this.plot.classList.toggle("zoomed", view !== this.home);
    this.painter.paint();
  }

  goHome() {
    this.lookAt(this.home);
  }

  centre(x, y, nearer) {
    const around = (middle, [low, high]) => [-1, 1].map((way) => middle + (way * Math.min((high - low) / nearer, 50000)) / 2);
    this.lookAt({ x: around(x, this.view.x), y: around(y, this.view.y) });
  }

  zoom(nearer) {
    const { width, height } = this.painter.frame;
    this.centre(...this.painter.placeAt(width / 2, height / 2), nearer);
  }

  pan(right, down) {
    const { width, height } = this.painter.frame;
    this.centre(...this.painter.placeAt(width / 2 + right, height / 2 + down), 1);
  }
}
