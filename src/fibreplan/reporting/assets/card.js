// An area's card. Its sentences and their fields come from area_card.py.

function titleOf(areas, row) {
  const [id, name] = ["Area", "Name"].map((heading) => areas.column(heading)?.[row]);
  return name ? `${name} (${id})` : id;
}

class AreaCard {
  onPick = null; // told the row that the reader picks, or null

  constructor(holder, areas, places) {
    Object.assign(this, dataOf(holder), { holder, areas, places, body: holder.querySelector(".body") });
  }

  /** A field's text for a row, or null. */
  field(name, row) {
    if (name === "currency") return this.currency;
    const column = this.fields[name];
    const value = column ? (column.read ??= valuesOf(column))[row] : null;
    return typeof value === "number" ? formats.whole(value) : value;
  }

  said(sentences, row) {
    const isKnown = (sentence) => [...sentence.matchAll(/\{(\w+)\}/g)].every(([, name]) => this.field(name, row) !== null);
    return sentences.filter(isKnown).join(" ").replace(/\{(\w+)\}/g, (_, name) => this.field(name, row));
  }

  nearest(row) {
    const { x, y } = this.places ?? { x: [] };
    if (!this.neighbours || (x[row] ?? null) === null) return [];
    const distances = x.map((east, other) => (east === null || other === row ? Infinity : (east - x[row]) ** 2 + (y[other] - y[row]) ** 2));
    const furthest = Float64Array.from(distances).sort()[this.neighbours - 1] ?? Infinity;
    const near = [...distances.keys()].filter((other) => distances[other] <= furthest && distances[other] < Infinity);
    return near.sort((a, b) => distances[a] - distances[b]).slice(0, this.neighbours);
  }

  neighbourLine(row) {
    const [id, name, work] = ["Area", "Name", "Work"].map((heading) => this.areas.column(heading)?.[row]);
    return element("dd", "", button("pick", name || id, () => this.onPick(row)), `: ${work ?? this.noWork}`);
  }

  show(row) {
    this.holder.classList.toggle("open", row !== null);
    if (row === null) return this.body.replaceChildren();
    const parts = this.sentences.map(([heading, sentences]) => [heading, this.said(sentences, row)]).filter(([, text]) => text);
    const list = element("dl", "", ...parts.flatMap(([heading, text]) => [element("dt", "", heading), element("dd", "", text)]));
    const near = this.nearest(row);
    if (near.length) list.append(element("dt", "", "Neighbours"), ...near.map((other) => this.neighbourLine(other)));
    const close = button("close on-screen", "×", () => this.onPick(null));
    close.setAttribute("aria-label", "Close the card");
    this.body.replaceChildren(close, element("h3", "", titleOf(this.areas, row)), list);
  }
}
