// The gestures and keys that move through a recording, and that select in it.

import { clamp } from "../../model/scale.js";

/** @typedef {import("../../ui/gestures.js").Point} Point */
/** @typedef {import("../../ui/time-picture.js").TimePicture} Picture */
/** @typedef {() => import("../../model/recording-viewport.js").RecordingViewport} Viewport */

const WHOLE = { from: 0, to: 0, low: 0, high: 0 };

/** @param {import("../../state.js").State} state @param {Viewport} viewport @param {Picture} picture */
export function movingGestures(state, viewport, picture) {
  const inTime = (/** @type {number} */ x) => clamp(picture.timeAt(x), picture.start, picture.end);
  const position = (/** @type {number} */ y) => clamp(1 - (y - picture.box.y) / picture.box.height, 0, 1);
  return {
    zoom: (/** @type {number} */ x, /** @type {number} */ factor) =>
      state.set(viewport().zoomedInTime(inTime(x), factor)),
    zoomY: (/** @type {number} */ y, /** @type {number} */ factor) =>
      state.set(viewport().zoomedInFrequency(position(y), factor)),
    pan: (/** @type {number} */ dx) => state.set(viewport().pannedInTime(-dx / picture.box.width)),
    scroll: (/** @type {number} */ dy) => state.set(viewport().pannedInFrequency(dy / picture.box.height)),
    doubleTap: () => state.set(WHOLE),
    onSideAxis: (/** @type {Point} */ { x }) => x < picture.box.x,
  };
}

/**
 * @param {import("../../state.js").State} state @param {Viewport} viewport @param {() => number} cursor
 * @returns {import("../../ui/shortcuts.js").Shortcut[]}
 */
export function movingShortcuts(state, viewport, cursor) {
  const zoom = (/** @type {number} */ factor) => () => {
    const { start, end } = viewport();
    state.set(viewport().zoomedInTime(cursor() > start && cursor() < end ? cursor() : (start + end) / 2, factor));
  };
  const zoomY = (/** @type {number} */ factor) => () => state.set(viewport().zoomedInFrequency(0.5, factor));
  const pan = (/** @type {number} */ share) => () => state.set(viewport().pannedInTime(share));
  const panY = (/** @type {number} */ share) => () => state.set(viewport().pannedInFrequency(share));
  return [
    {
      label: "Wheel, + −",
      does: "Zoom in time; or pinch sideways",
      keys: { "+": zoom(2), "=": zoom(2), "-": zoom(0.5) },
    },
    {
      label: "Shift wheel, [ ]",
      does: "Zoom in frequency; or pinch upright",
      keys: { "]": zoomY(2), "[": zoomY(0.5) },
    },
    {
      label: "Drag, arrows",
      does: "Pan",
      keys: { ArrowLeft: pan(-0.2), ArrowRight: pan(0.2), ArrowUp: panY(0.2), ArrowDown: panY(-0.2) },
    },
    { label: "Double click, 0", does: "Show the whole", keys: { 0: () => state.set(WHOLE) } },
  ];
}

/**
 * The box between two points. Begun on the levels, or dragged past an end of the whole band, it has no edge there.
 * @param {Picture} picture @param {Point} from @param {Point} to @param {boolean} isWholeBand
 * @returns {import("./selection.js").Box}
 */
export function draggedBox(picture, from, to, isWholeBand) {
  const [start, end] = [from.x, to.x]
    .map((x) => clamp(picture.timeAt(x), picture.start, picture.end))
    .sort((a, b) => a - b);
  const [top, bottom] = [picture.box.y, picture.box.y + picture.box.height];
  if (from.y > bottom || Math.abs(from.y - to.y) < 2) return { start, end, fmin: null, fmax: null };
  const edge = (/** @type {number} */ y) =>
    isWholeBand && (y <= top || y >= bottom) ? null : picture.hzAt(clamp(y, top, bottom));
  return { start, end, fmin: edge(Math.max(from.y, to.y)), fmax: edge(Math.min(from.y, to.y)) };
}
