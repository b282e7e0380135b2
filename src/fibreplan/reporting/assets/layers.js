// The map's layers besides its dots: the areas' outlines, and overlays that the reader can switch on.

/** Kilometres east and north in turn, from a layer's steps. */
function pointsOf({ steps, unit }) {
  const points = Float64Array.from(unpacked(steps));
  for (let index = 2; index < points.length; index++) points[index] += points[index - 2];
  return points.map((value) => value * unit);
}

/** The shapes, the largest first so that none hides another. Each belongs to a `mark` of the map. */
function shapesOf(outlines) {
  const [points, corners] = [pointsOf(outlines), unpacked(outlines.corners)];
  let [ring, index] = [0, 0];
  const shapes = unpacked(outlines.rings).map((rings, mark) => {
    const shape = { mark, rings, path: new Path2D(), west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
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

/**
 * By the key of its data in map_layers.py, each overlay's label and painter. The painter gets a pen that draws in
 * kilometres, the part in view with its `pixels` to a kilometre, and the chosen stage.
 */
const OVERLAYS = {
  routes: (routes) => {
    const [points, dugIn] = [pointsOf(routes), unpacked(routes.stage)];
    const paths = catalogue.stages.map(() => new Path2D());
    let index = 0;
    unpacked(routes.corners).forEach((corners, line) => {
      for (let corner = 0; corner < corners; corner++, index += 2) paths[dugIn[line]][corner ? "lineTo" : "moveTo"](points[index], points[index + 1]);
    });
    const paint = (pen, { west, east, south, north, pixels }, stage) => {
      // Thin lines show only on pale ground.
      [pen.globalCompositeOperation, pen.fillStyle] = ["source-atop", "#ffffffcc"];
      pen.fillRect(west, south, east - west, north - south);
      pen.globalCompositeOperation = "source-over";
      const width = Math.min(2.5, 0.8 + pixels / 150) / pixels;
      const stroke = (some, colour, wider) => {
        [pen.strokeStyle, pen.lineWidth, pen.lineCap] = [colour, wider * width, "round"];
        some.forEach((path) => pen.stroke(path));
      };
      stroke(paths.slice(stage + 1), "#8394a7", 1);
      stroke(paths.slice(0, stage), "#1c2733", 1);
      stroke([paths[stage]], "#d55e00", 1.3);
    };
    return { label: "Routes: that year's in orange, earlier ones in black, later ones in grey", paint, isOn: routes.isOn };
  },
  sites: (sites) => {
    const [points, builtIn, technology] = [pointsOf(sites), unpacked(sites.stage), unpacked(sites.technology)];
    const paint = (pen, { west, east, south, north, pixels }, stage) => {
      const isSeen = (site) => points[2 * site] > west && points[2 * site] < east && points[2 * site + 1] > south && points[2 * site + 1] < north;
      const seen = [...builtIn.keys()].filter((site) => builtIn[site] <= stage && isSeen(site));
      const side = Math.min(7, Math.max(1.5, 130 / Math.sqrt(seen.length))) / pixels;
      // A site may have the colour of its area, so it takes a white rim and a dark one to show.
      const rims = [["#1c2733", side / 2], ["#fff", side / 4]];
      for (const site of seen) {
        const square = [points[2 * site] - side / 2, points[2 * site + 1] - side / 2, side, side];
        pen.fillStyle = catalogue.colours[technology[site]];
        pen.fillRect(...square);
        for ([pen.strokeStyle, pen.lineWidth] of rims) pen.strokeRect(...square);
      }
    };
    return { label: "Sites of the nodes built by then", paint };
  },
};
