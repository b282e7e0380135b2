// Moving about the map and picking an area, by mouse, finger and keyboard.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const REACH_PX = 16; // of a pointer, for a dot
const LEAST_DRAG_PX = 6;

function listenToKeys(map) {
  const { plot, painter } = map;
  const atCentre = () => painter.markAt(plot.clientWidth / 2, plot.clientHeight / 2, Infinity);
  const actions = {
    "+": () => map.zoom(2),
    "=": () => map.zoom(2),
    "-": () => map.zoom(0.5),
    0: () => map.goHome(),
    Home: () => map.goHome(),
    Enter: () => map.onPick(map.rowOf(atCentre())),
    Escape: () => map.onPick(null),
  };
  plot.addEventListener("keydown", (event) => {
    if (event.target !== plot || event.ctrlKey || event.metaKey || event.altKey) return;
    const step = event.shiftKey ? 10 : 50;
    const action = event.key in ARROWS ? () => map.pan(...ARROWS[event.key].map((way) => way * step)) : actions[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  });
}

/** A mouse drags a box to zoom in, or with Shift the map itself, as a finger does. */
function listenToPointer(map) {
  const { plot, painter } = map;
  const { canvas } = painter;
  const [box, tip] = [plot.querySelector(".box"), plot.querySelector(".tip")];
  let [drag, wasDragged, pickedBefore] = [null, false, null];

  const point = ({ offsetX: left, offsetY: top }) => {
    tip.textContent = map.linesOf(painter.markAt(left, top, REACH_PX)).join("\n");
    tip.hidden = !tip.textContent;
    tip.style.left = `${Math.max(0, Math.min(left + 12, canvas.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${top > canvas.clientHeight / 2 ? top - tip.offsetHeight - 12 : top + 12}px`;
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    const at = [event.offsetX, event.offsetY];
    [drag, wasDragged] = [{ from: at, to: at, pans: event.shiftKey || event.pointerType === "touch" }, false];
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!drag) return event.pointerType === "mouse" && point(event);
    const [{ from, to: last }, to] = [drag, [event.offsetX, event.offsetY]];
    wasDragged ||= Math.hypot(to[0] - from[0], to[1] - from[1]) > LEAST_DRAG_PX;
    if (!wasDragged) return;
    [drag.to, tip.hidden, box.hidden] = [to, true, drag.pans];
    if (drag.pans) return map.pan(last[0] - to[0], last[1] - to[1]);
    const [left, top] = [0, 1].map((axis) => `${Math.min(from[axis], to[axis])}px`);
    const [width, height] = [0, 1].map((axis) => `${Math.abs(from[axis] - to[axis])}px`);
    Object.assign(box.style, { left, top, width, height });
  });
  canvas.addEventListener("pointerup", () => {
    if (drag && wasDragged && !drag.pans) {
      const corners = [drag.from, drag.to].map((at) => painter.placeAt(...at));
      const [x, y] = [0, 1].map((axis) => corners.map((corner) => corner[axis]).sort((a, b) => a - b));
      map.lookAt({ x, y });
    }
    [drag, box.hidden] = [null, true];
  });
  canvas.addEventListener("pointercancel", () => ([drag, box.hidden] = [null, true]));
  canvas.addEventListener("pointerleave", () => (tip.hidden = true));
  canvas.addEventListener("click", (event) => {
    if (wasDragged || event.detail > 1) return;
    pickedBefore = map.picked;
    map.onPick(map.rowOf(painter.markAt(event.offsetX, event.offsetY, REACH_PX)));
  });
  canvas.addEventListener("dblclick", () => {
    map.onPick(pickedBefore); // its first click was not meant to pick
    map.goHome();
  });
}
