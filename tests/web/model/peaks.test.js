import assert from "node:assert/strict";
import { test } from "node:test";
import { MAX_SHOWN, PeakTracker } from "../../../web/js/model/peaks.js";

const STEP_S = 0.2; // about as often as the service renews its peaks

/** Each status is {frequency in Hz: level in dB}. */
function trackerOf(...statuses) {
  const tracker = new PeakTracker();
  for (const [i, levels] of statuses.entries()) {
    const peaks = Object.entries(levels).map(([hz, db]) => ({ frequency_hz: Number(hz), level_db: db }));
    tracker.add(peaks, i * STEP_S, 10);
  }
  return tracker;
}
const shownHz = (tracker, time = 100) => tracker.at(time).map(({ frequency_hz }) => frequency_hz);
const repeated = (levels) => Array(4).fill(levels);

test("a peak is shown only once it has been seen twice", () => {
  assert.deepEqual(shownHz(trackerOf({ 1000: -10, 5000: -20 }, { 1000: -10, 3000: -20 })), [1000]);
});

test("a peak that drifts by under 2% is the same peak", () => {
  assert.deepEqual(shownHz(trackerOf({ 5000: -10 }, { 5090: -10 })), [5090]);
});

test("peaks keep their order while their levels are within 2 dB", () => {
  const tracker = trackerOf(...repeated({ 100: -10, 900: -11 }), ...repeated({ 100: -11, 900: -10 }));
  assert.deepEqual(shownHz(tracker), [100, 900]);
});

test("a clearly louder peak moves up", () => {
  const tracker = trackerOf(...repeated({ 100: -10, 900: -11 }), ...repeated({ 100: -13, 900: -10 }));
  assert.deepEqual(shownHz(tracker), [900, 100]);
});

test("only the loudest peaks are shown", () => {
  const frequencies = Array.from({ length: 12 }, (_, i) => 100 * (i + 1));
  const levels = Object.fromEntries(frequencies.map((hz) => [hz, -hz / 10]));
  assert.deepEqual(shownHz(trackerOf(levels, levels)), frequencies.slice(0, MAX_SHOWN));
});

test("a paused picture gets the peaks of its own time", () => {
  const tracker = trackerOf(...repeated({ 100: -10 }), ...repeated({ 900: -10 }));
  assert.deepEqual([shownHz(tracker, 3 * STEP_S), shownHz(tracker)], [[100], [900]]);
});
