// The map: a scatter plot in kilometres with a choice of year, a scale bar and no background.

const MOST_SVG_MARKS = 4000; // more are drawn with WebGL, where the browser has it
const HALO = ["1px 1px", "-1px 1px", "1px -1px", "-1px -1px", "0 0", "0 0"].map((offset) => `${offset} 2px #fff`).join();

/** Plotly reads tags and entities in every label. */
const plain = (text) => text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

class AreaMap {
  constructor(section, areas) {
    Object.assign(this, dataOf(section), { section, areas, plot: section.querySelector(".atlas > .plot") });
    const { marks } = this;
    const premises = areas.column("Premises");
    marks.premises ??= marks.row.map((row) => premises[row]);
    if (this.layers) this.addLayers();
    const count = marks.x.length;
    this.type = count > MOST_SVG_MARKS && document.createElement("canvas").getContext("webgl") ? "scattergl" : "scatter";
    const usual = marks.premises.reduce((sum, each) => sum + each, 0) / count || 1;
    const diameter = Math.min(16, 65 / count ** 0.28);
    const scale = (each) => (marks.areas ? 1.2 : Math.min(1.8, Math.max(0.7, Math.sqrt(each / usual))));
    this.sizes = marks.premises.map((each) => Math.max(2, diameter * scale(each)));
    this.tips = marks.x.map((_, mark) => this.tipOf(mark));
    this.buttons = [...section.querySelectorAll(".years button")];
    this.buttons.forEach((button, stage) => button.addEventListener("click", () => this.show(stage)));
  }

  /** An area that has an outline loses its dot. */
  addLayers() {
    const { view, caption = this.caption, notes } = this.layers;
    const note = this.section.querySelector(".note").firstChild;
    note.textContent = `${[note.textContent.replace(this.caption, caption).trim(), ...notes].join(" ")} `;
    this.view = view;
    this.under = new MapLayers(this, this.layers);
    const { marks, under: { rows } } = this;
    const stays = marks.x.map((_, mark) => (marks.areas ? !rows.size : !rows.has(marks.row[mark])));
    const kept = (values) => values.filter((_, mark) => stays[mark]);
    const range = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
    this.extent = { x: range([...marks.x, ...view.x]), y: range([...marks.y, ...view.y]) };
    for (const key in marks) marks[key] = kept(marks[key]);
    this.technology = this.technology.map(kept);
  }

  /** What is said of a row of the table of areas, if the page has that row. */
  linesOf(row) {
    const [id, name, region, premises, path] = ["Area", "Name", "Region", "Premises", "Path"].map((key) => this.areas.column(key)?.[row]);
    if (id === undefined) return [];
    return [name ? `${name} (${id})` : id, region, `${formats.whole(premises)} premises`, pathText(path)].filter(Boolean);
  }

  tipOf(mark) {
    const { areas, premises, row } = this.marks;
    if (areas) return `Areas: ${formats.whole(areas[mark])}<br>${formats.whole(premises[mark])} premises`;
    return this.linesOf(row[mark]).map(plain).join("<br>");
  }

  async draw() {
    const axis = { visible: false, constrain: "range" };
    this.layout = {
      font: { family: getComputedStyle(document.body).fontFamily, color: "#1c2733" },
      margin: { l: 0, r: 0, t: 0, b: 0 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      modebar: { bgcolor: "rgba(255,255,255,0.85)", color: "#5b6877", activecolor: "#1c2733" },
      showlegend: false,
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: "#5b6877", font: { color: "#1c2733" }, align: "left" },
      xaxis: { ...axis, range: [...this.view.x] },
      yaxis: { ...axis, range: [...this.view.y], scaleanchor: "x" },
    };
    await this.show(this.buttons.length - 1);
    this.plot.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change) this.view = { x: [...this.layout.xaxis.range], y: [...this.layout.yaxis.range] };
      if (!change.annotations && !change.width) this.label();
    });
    await this.label();
    this.under?.attach();
  }

  /** The same part of the country, at the plot's present size. */
  resize() {
    const size = { width: this.plot.clientWidth, height: this.plot.clientHeight };
    Plotly.relayout(this.plot, { ...size, "xaxis.range": [...this.view.x], "yaxis.range": [...this.view.y] });
    this.label();
  }

  /** One trace for all the marks, so that the large ones lie on top whatever their technology. */
  show(stage) {
    this.stage = stage;
    this.buttons.forEach((button, other) => button.setAttribute("aria-pressed", other === stage));
    const total = this.premises.reduce((sum, [, counts]) => sum + counts[stage], 0);
    const line = ([name, counts]) => element("tr", "",
      element("td", "", ...technologyLabel(catalogue.names.indexOf(name))),
      element("td", "number", formats.whole(counts[stage])),
      element("td", "number", formats.percent(counts[stage] / total)));
    this.section.querySelector("tbody").replaceChildren(...this.premises.map(line));
    const marker = {
      color: this.technology[stage].map((number) => catalogue.colours[number]),
      size: this.sizes,
      symbol: this.marks.areas ? "square" : "circle",
      opacity: 1,
      line: { color: "#fff", width: this.sizes.length > MOST_SVG_MARKS ? 0 : 0.5 },
    };
    const { x, y } = this.marks;
    const trace = { type: this.type, mode: "markers", x, y, marker, hoverinfo: "text", hovertext: this.tips };
    const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "resetScale2d"]];
    const config = { displaylogo: false, showTips: false, doubleClick: "reset", modeBarButtons };
    // Plotly knows nothing of the layers, so two unseen corners tell it how far to zoom out.
    const corners = this.extent ? [{ type: "scatter", mode: "none", hoverinfo: "skip", ...this.extent }] : [];
    return Plotly.react(this.plot, [trace, ...corners], this.layout, config).then(() => this.under?.paint());
  }

  /** The scale bar, and the regions' names as far as they fit, for the part in view. */
  label() {
    const [west, east] = this.plot.layout.xaxis.range;
    const pixels = this.plot.clientWidth / (east - west);
    const power = 10 ** Math.floor(Math.log10((east - west) / 6));
    const length = power * [5, 2, 1].find((step) => step * power <= (east - west) / 6);
    const end = 0.03 + length / (east - west);
    const paper = { xref: "paper", yref: "paper" };
    const names = [];
    for (const place of this.places) {
      const clear = (other) => Math.abs(other.x - place.x) * pixels > 4 * (other.text + place.text).length || Math.abs(other.y - place.y) * pixels > 22;
      if (names.every(clear)) names.push(place);
    }
    const text = length < 1 ? `${formats.whole(1000 * length)} m` : `${formats.whole(length)} km`;
    const annotations = [
      ...names.map((place) => ({ ...place, yshift: 14, font: { size: 12, weight: 600, shadow: HALO } })),
      { ...paper, text, x: 0.03, y: 0.035, xanchor: "left", yanchor: "bottom", font: { size: 11.5, shadow: HALO } },
    ];
    return Plotly.relayout(this.plot, {
      annotations: annotations.map((annotation) => ({ ...annotation, showarrow: false })),
      shapes: [{ ...paper, type: "line", x0: 0.03, x1: end, y0: 0.03, y1: 0.03, line: { color: "#1c2733", width: 2 } }],
    });
  }
}
