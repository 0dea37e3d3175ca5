import assert from "node:assert/strict";
import { test } from "node:test";
import { RecordingViewport } from "../../../web/js/model/recording-viewport.js";

const viewport = (choices) =>
  new RecordingViewport({ from: 0, to: 0, low: 0, high: 0, axis: "linear", ...choices }, 100, 48_000);

test("a zoom keeps the time under the pointer where it is", () => {
  assert.deepEqual(viewport({}).zoomedInTime(80, 4), { from: 60, to: 85 });
});

test("a zoom stops at the whole, and at ten milliseconds", () => {
  assert.deepEqual(viewport({ from: 10, to: 70 }).zoomedInTime(20, 0.5), { from: 0, to: 0 });
  const { from, to } = viewport({}).zoomedInTime(50, 1e9);
  assert.ok(Math.abs(to - from - 0.01) < 1e-9);
});

test("a pan stops at either end and keeps its span", () => {
  assert.deepEqual(viewport({ from: 80, to: 90 }).pannedInTime(5), { from: 90, to: 100 });
  assert.deepEqual(viewport({ low: 1000, high: 3000 }).pannedInFrequency(-5), { low: 0, high: 2000 });
});

test("an address from a longer recording with a higher rate shows the whole", () => {
  const { start, end, band } = viewport({ from: 200, to: 300, low: 40_000, high: 50_000 });
  assert.deepEqual([start, end, band.fmin, band.fmax], [0, 100, 0, 24_000]);
});
