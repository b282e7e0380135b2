// The map's layers, on a canvas under the plot: the areas' outlines, and the sites of the nodes.

/** The numbers that `packed` in outlines.py wrote. */
function unpacked(text) {
  const numbers = [];
  let [value, scale] = [0, 1];
  for (const character of atob(text)) {
    const byte = character.charCodeAt(0);
    value += (byte & 127) * scale;
    scale *= 128;
    if (byte > 127) continue;
    numbers.push(value % 2 ? -(value + 1) / 2 : value / 2);
    [value, scale] = [0, 1];
  }
  return numbers;
}

/** Kilometres east and north in turn, from a layer's steps. */
function pointsOf({ steps, unit }) {
  const points = Float64Array.from(unpacked(steps));
  for (let index = 2; index < points.length; index++) points[index] += points[index - 2];
  return points.map((value) => value * unit);
}

/** The shapes, the largest first so that none hides another. `row` is a shape's place in the table of areas. */
function shapesOf(outlines) {
  const [points, corners] = [pointsOf(outlines), unpacked(outlines.corners)];
  let [ring, index] = [0, 0];
  const shapes = unpacked(outlines.rings).map((rings, row) => {
    const shape = { row, rings, path: new Path2D(), west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
    for (const last = ring + rings; ring < last; ring++) {
      for (let corner = 0; corner < corners[ring]; corner++, index += 2) {
        const [x, y] = [points[index], points[index + 1]];
        shape.path[corner ? "lineTo" : "moveTo"](x, y);
        [shape.west, shape.east] = [Math.min(shape.west, x), Math.max(shape.east, x)];
        [shape.south, shape.north] = [Math.min(shape.south, y), Math.max(shape.north, y)];
      }
      shape.path.closePath();
    }
    return Object.assign(shape, { size: Math.sqrt((shape.east - shape.west) * (shape.north - shape.south)) });
  });
  return shapes.filter((shape) => shape.rings).sort((one, other) => other.size - one.size);
}

class MapLayers {
  constructor(map, { outlines, sites }) {
    this.map = map;
    this.shapes = outlines ? shapesOf(outlines) : [];
    this.technology = outlines?.technology.map(unpacked);
    this.rows = new Set(this.shapes.map((shape) => shape.row));
    this.canvas = element("canvas", "");
    this.canvas.style.cssText = "position:absolute;inset:0;width:100%;height:100%";
    this.tip = element("div", "tip");
    this.tip.style.cssText = `position:absolute;z-index:2;padding:3px 6px;border:1px solid #5b6877;background:#fff;
      font-size:13px;line-height:1.3;white-space:pre;pointer-events:none;visibility:hidden`;
    if (!sites) return;
    this.sites = { points: pointsOf(sites), stage: unpacked(sites.stage), technology: unpacked(sites.technology) };
    this.switch = Object.assign(element("input", ""), { type: "checkbox", onchange: () => this.paint() });
    const label = element("label", "on-screen", this.switch, " Sites of the nodes built by then");
    label.style.cssText = "display:inline-block;margin-top:10px;font-size:14px";
    map.section.querySelector(".years").after(label);
  }

  /** Call once the plot is drawn. */
  attach() {
    const { plot } = this.map;
    plot.style.position = "relative";
    plot.prepend(this.canvas, this.tip);
    plot.on("plotly_afterplot", () => this.paint());
    plot.on("plotly_relayouting", () => plot.layout.dragmode === "pan" && this.paint());
    plot.addEventListener("mousemove", (event) => this.point(event));
    plot.addEventListener("mouseleave", () => (this.tip.style.visibility = "hidden"));
    this.paint();
  }

  /** The part in view, and the pixels to a kilometre. */
  get frame() {
    const { xaxis, yaxis } = this.map.plot._fullLayout;
    const [[west, east], [south, north]] = [xaxis.range, yaxis.range];
    return { west, east, south, north, pixels: this.map.plot.clientWidth / (east - west) };
  }

  paint() {
    const { canvas, map, frame } = this;
    const sharpness = Math.max(devicePixelRatio, 2);
    [canvas.width, canvas.height] = [map.plot.clientWidth * sharpness, map.plot.clientHeight * sharpness];
    const [pen, scale] = [canvas.getContext("2d"), frame.pixels * sharpness];
    pen.setTransform(scale, 0, 0, -scale, -frame.west * scale, frame.north * scale);
    pen.lineJoin = "round";
    for (const shape of this.shapes) {
      if (shape.east < frame.west || shape.west > frame.east || shape.north < frame.south || shape.south > frame.north) continue;
      // Around a small shape a white border would be all that shows, so it gets one in its own colour.
      const isLarge = shape.size * frame.pixels > 14;
      pen.fillStyle = catalogue.colours[this.technology[map.stage][shape.row]];
      pen.strokeStyle = isLarge ? "#fff" : pen.fillStyle;
      pen.lineWidth = 0.6 / frame.pixels;
      pen.fill(shape.path, "evenodd");
      pen.stroke(shape.path);
    }
    if (this.switch?.checked) this.paintSites(pen, frame);
  }

  paintSites(pen, { west, east, south, north, pixels }) {
    const { points, stage, technology } = this.sites;
    const isSeen = (site) => points[2 * site] > west && points[2 * site] < east && points[2 * site + 1] > south && points[2 * site + 1] < north;
    const seen = [...stage.keys()].filter((site) => stage[site] <= this.map.stage && isSeen(site));
    const side = Math.min(7, Math.max(1.5, 130 / Math.sqrt(seen.length))) / pixels;
    // A site mostly has the colour of its area, so it takes a white rim and a dark one to show.
    const rims = [["#1c2733", side / 2], ["#fff", side / 4]];
    for (const site of seen) {
      const square = [points[2 * site] - side / 2, points[2 * site + 1] - side / 2, side, side];
      pen.fillStyle = catalogue.colours[technology[site]];
      pen.fillRect(...square);
      for ([pen.strokeStyle, pen.lineWidth] of rims) pen.strokeRect(...square);
    }
  }

  /** Name the smallest area under the pointer, unless the plot names a dot there. */
  point(event) {
    const { plot } = this.map;
    const [box, { west, north, pixels }] = [this.canvas.getBoundingClientRect(), this.frame];
    const [left, top] = [event.clientX - box.left, event.clientY - box.top];
    const [x, y] = [west + left / pixels, north - top / pixels];
    this.probe ??= element("canvas", "").getContext("2d");
    const holds = (shape) => x >= shape.west && x <= shape.east && y >= shape.south && y <= shape.north && this.probe.isPointInPath(shape.path, x, y, "evenodd");
    const shape = plot.querySelector(".hovertext") ? null : this.shapes.findLast(holds);
    const lines = shape ? this.map.linesOf(shape.row) : [];
    this.tip.textContent = lines.join("\n");
    Object.assign(this.tip.style, {
      visibility: lines.length ? "visible" : "hidden",
      left: `${Math.max(0, Math.min(left + 12, box.width - this.tip.offsetWidth))}px`,
      top: `${top > box.height / 2 ? top - this.tip.offsetHeight - 12 : top + 12}px`,
    });
  }
}
