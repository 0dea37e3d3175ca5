// Turns the wheel, drags, pinches, clicks and taps on a canvas into plain actions.

/** @typedef {{x: number, y: number}} Point */

/**
 * Distances are in CSS pixels.
 * @typedef {object} Actions
 * @property {(point: Point | null) => void} hover
 * @property {(x: number, factor: number) => void} zoom A factor above 1 zooms in about `x`.
 * @property {(y: number, factor: number) => void} [zoomY] With it, Shift and the wheel zoom instead of scrolling.
 * @property {(dx: number) => void} pan
 * @property {(dy: number) => void} [scroll] Positive pulls the picture down, towards the present.
 * @property {(point: Point) => void} tap
 * @property {() => void} doubleTap
 * @property {(point: Point, withShift: boolean) => ((point: Point) => void) | undefined} [grab]
 *   If the point is on something draggable, return what moves it.
 * @property {() => void} [release] What was grabbed has been dragged, and is let go.
 * @property {(point: Point) => boolean} [onSideAxis] There the wheel acts as it does with Shift.
 */

const DRAG_PX = 5;
const DOUBLE_TAP_MS = 300;
const WHEEL_LINE_PX = 32;

/** @param {HTMLCanvasElement} canvas @param {Actions} actions */
export function attachGestures(canvas, actions) {
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  /** @type {Point} */
  let start = { x: 0, y: 0 };
  /** @type {"tap" | "pan" | "scroll" | "pinch"} */
  let gesture = "tap";
  /** @type {((point: Point) => void) | undefined} */
  let grabbed;
  let [tapTimer, doubleTapAt] = [0, 0];

  const pointOf = (/** @type {MouseEvent} */ event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  };

  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const point = pointOf(event);
      const [dx, dy] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? WHEEL_LINE_PX : 1));
      const isVertical = event.shiftKey || actions.onSideAxis?.(point);
      const factor = Math.exp(-(dy || dx) / (event.ctrlKey ? 120 : 450)); // a trackpad's pinch comes with Ctrl
      if (isVertical && actions.zoomY) actions.zoomY(point.y, factor);
      else if (isVertical) actions.scroll?.(-(dy || dx));
      else if (Math.abs(dx) > Math.abs(dy)) actions.pan(-dx);
      else actions.zoom(point.x, factor);
    },
    { passive: false },
  );

  // A click takes the focus from a menu, so that shortcuts work. It does not focus the canvas, which would show a ring.
  canvas.addEventListener("mousedown", (event) => {
    event.preventDefault();
    if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
  });

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    start = pointOf(event);
    pointers.set(event.pointerId, start);
    gesture = pointers.size > 1 ? "pinch" : "tap";
    grabbed = gesture === "tap" ? actions.grab?.(start, event.shiftKey) : undefined;
    actions.hover(gesture === "tap" ? start : null);
  });

  canvas.addEventListener("pointermove", (event) => {
    const point = pointOf(event);
    const before = pointers.get(event.pointerId);
    if (gesture !== "pinch" || !before) actions.hover(point);
    if (!before) return;
    if (gesture === "tap") {
      const [dx, dy] = [Math.abs(point.x - start.x), Math.abs(point.y - start.y)];
      if (Math.max(dx, dy) < DRAG_PX) return;
      gesture = dx >= dy || !actions.scroll ? "pan" : "scroll";
    }
    pointers.set(event.pointerId, point);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) {
      const distance = (/** @type {Point} */ one) => Math.max(20, Math.hypot(one.x - other.x, one.y - other.y));
      const factor = distance(point) / distance(before);
      const isUpright = Math.abs(point.y - other.y) > Math.abs(point.x - other.x);
      if (isUpright && actions.zoomY) actions.zoomY((before.y + other.y) / 2, factor);
      else actions.zoom((before.x + other.x) / 2, factor);
      actions.pan((point.x - before.x) / 2);
    } else if (grabbed) grabbed(point);
    else if (gesture === "scroll") actions.scroll?.(point.y - before.y);
    else actions.pan(point.x - before.x);
  });

  canvas.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId)) return;
    if (gesture !== "tap") return grabbed && actions.release?.();
    if (tapTimer) {
      clearTimeout(tapTimer);
      [tapTimer, doubleTapAt] = [0, event.timeStamp];
      return actions.doubleTap();
    }
    const point = start;
    tapTimer = setTimeout(() => {
      tapTimer = 0;
      if (doubleTapAt < event.timeStamp) actions.tap(point);
    }, DOUBLE_TAP_MS);
  });
  // The system's double click may be slower than DOUBLE_TAP_MS, so its own event counts too.
  canvas.addEventListener("dblclick", (event) => {
    doubleTapAt = event.timeStamp + 1;
    actions.doubleTap();
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && actions.hover(null));
}
