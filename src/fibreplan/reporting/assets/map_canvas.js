// Painting the map: outlines, dots, overlays, names and a scale bar, in kilometres and without a background.

const INK = "#1c2733";
const LEFT_OUT = "#f1f3f5"; // a mark that a filter leaves out

class MapCanvas {
  constructor(map, canvas) {
    Object.assign(this, { map, canvas, pen: canvas.getContext("2d") });
    const { x, premises } = map.marks;
    const outlined = new Set(map.shapes.map((shape) => shape.mark));
    const dots = premises.map((_, mark) => mark).filter((mark) => x[mark] !== null && !outlined.has(mark));
    this.dots = dots.sort((one, other) => premises[one] - premises[other]); // the large ones lie on top
    const usual = dots.reduce((sum, mark) => sum + premises[mark], 0) / dots.length || 1;
    this.weights = premises.map((each) => Math.min(1.8, Math.max(0.75, Math.sqrt(each / usual))));
  }

  /** The map's `view`, widened to the canvas. It is worked out afresh each time, so no earlier zoom can come back. */
  get frame() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const { x, y } = this.map.view;
    const pixels = Math.min(width / (x[1] - x[0]), height / (y[1] - y[0]));
    const [west, north] = [(x[0] + x[1] - width / pixels) / 2, (y[0] + y[1] + height / pixels) / 2];
    return { width, height, pixels, west, north, east: west + width / pixels, south: north - height / pixels };
  }

  placeAt(left, top) {
    const { west, north, pixels } = this.frame;
    return [west + left / pixels, north - top / pixels];
  }

  paint() {
    const { canvas, pen, map, frame } = this;
    const sharpness = document.body.classList.contains("printing") ? 2 : devicePixelRatio;
    [canvas.width, canvas.height] = [frame.width * sharpness, frame.height * sharpness];
    const scale = frame.pixels * sharpness;
    pen.setTransform(scale, 0, 0, -scale, -frame.west * scale, frame.north * scale);
    pen.lineJoin = "round";
    this.paintShapes(frame);
    this.paintDots(frame);
    for (const overlay of map.overlays) if (overlay.switch.checked) overlay.paint(pen, frame, map.stage);
    this.paintPicked(frame);
    pen.setTransform(sharpness, 0, 0, sharpness, 0, 0);
    this.paintNames(frame);
    this.paintScale(frame);
  }

  colourOf(mark) {
    const { map } = this;
    return map.isKept(mark) ? map.showing.legend[map.classOf(mark)][1] : LEFT_OUT;
  }

  paintShapes({ west, east, south, north, pixels }) {
    const { pen } = this;
    pen.lineWidth = 0.6 / pixels;
    for (const shape of this.map.shapes) {
      if (shape.east < west || shape.west > east || shape.north < south || shape.south > north) continue;
      pen.fillStyle = this.colourOf(shape.mark);
      // Around a small shape a white border would be all that shows, so it gets one in its own colour.
      pen.strokeStyle = shape.size * pixels > 14 ? "#fff" : pen.fillStyle;
      pen.fill(shape.path, "evenodd");
      pen.stroke(shape.path);
    }
  }

  /** The fewer dots are in view, the larger they are. Those left out lie lowest, and then the pale ones. */
  paintDots({ west, east, south, north, pixels, width, height }) {
    const { pen, map } = this;
    const { x, y, side } = map.marks;
    this.seen = this.dots.filter((mark) => x[mark] > west && x[mark] < east && y[mark] > south && y[mark] < north);
    const usual = Math.min(16, (Math.sqrt(width * height) / 660) * (72 / this.seen.length ** 0.29));
    const tiers = [[], [], []];
    for (const mark of this.seen) tiers[map.isKept(mark) ? 1 + (map.classOf(mark) > 0) : 0].push(mark);
    [pen.strokeStyle, pen.lineWidth] = ["#fff", 0.6 / pixels];
    let inPen;
    for (const mark of tiers.flat()) {
      const [colour, size] = [this.colourOf(mark), side ?? (usual * this.weights[mark]) / pixels];
      if (colour !== inPen) pen.fillStyle = inPen = colour;
      if (side || size * pixels < 4.5) { // at that size a square looks round, and is much quicker
        const edge = side ?? 0.88 * size;
        pen.fillRect(x[mark] - edge / 2, y[mark] - edge / 2, edge, edge);
        continue;
      }
      pen.beginPath();
      pen.arc(x[mark], y[mark], size / 2, 0, 2 * Math.PI);
      pen.fill();
      if (usual > 7) pen.stroke();
    }
  }

  paintPicked({ pixels }) {
    const { pen, map } = this;
    if (map.picked === null) return;
    let path = map.shapes.find((shape) => shape.mark === map.picked)?.path;
    if (!path && map.rows.x[map.picked] === null) return;
    if (!path) (path = new Path2D()).arc(map.rows.x[map.picked], map.rows.y[map.picked], 17 / pixels, 0, 2 * Math.PI);
    for ([pen.strokeStyle, pen.lineWidth] of [["#fff", 6 / pixels], [INK, 2.5 / pixels]]) pen.stroke(path);
  }

  write(text, left, top, align, font) {
    const { pen } = this;
    Object.assign(pen, { font: `${font} ${getComputedStyle(this.canvas).fontFamily}`, textAlign: align });
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3.5, fillStyle: INK });
    pen.strokeText(text, left, top);
    pen.fillText(text, left, top);
  }

  /** The regions' names, as far as they fit. */
  paintNames({ west, north, pixels }) {
    const written = [];
    for (const { text, x, y } of this.map.places) {
      const [left, top] = [(x - west) * pixels, (north - y) * pixels - 10];
      const isClear = (other) => Math.abs(other.left - left) > 4 * (other.text + text).length || Math.abs(other.top - top) > 22;
      if (!written.every(isClear)) continue;
      written.push({ text, left, top });
      this.write(text, left, top, "center", "600 12px");
    }
  }

  paintScale({ width, height, pixels }) {
    const most = width / pixels / 6;
    const power = 10 ** Math.floor(Math.log10(most));
    const length = power * [5, 2, 1].find((step) => step * power <= most);
    const text = length < 1 ? `${formats.whole(1000 * length)} m` : `${formats.whole(length)} km`;
    this.write(text, 18, height - 24, "left", "11.5px");
    this.pen.fillRect(18, height - 19, length * pixels, 2);
    this.canvas.textContent = `The scale bar is ${text}.`;
  }

  /** The dot within reach of a point of the canvas, or else the smallest outline around it, or null. */
  markAt(left, top, reach) {
    const { map, pen } = this;
    const [x, y] = this.placeAt(left, top);
    const distance = (mark) => Math.hypot(map.marks.x[mark] - x, map.marks.y[mark] - y);
    let [nearest, least] = [null, reach / this.frame.pixels];
    for (const mark of this.seen) if (distance(mark) < least && map.isKept(mark)) [nearest, least] = [mark, distance(mark)];
    pen.resetTransform();
    const holds = (shape) => x >= shape.west && x <= shape.east && y >= shape.south && y <= shape.north && pen.isPointInPath(shape.path, x, y, "evenodd");
    const around = map.shapes.findLast((shape) => map.isKept(shape.mark) && holds(shape))?.mark ?? null;
    return least * this.frame.pixels < 12 ? nearest : around ?? nearest;
  }
}
