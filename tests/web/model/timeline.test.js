import assert from "node:assert/strict";
import { test } from "node:test";
import { recordingTimeline } from "../../../web/js/model/timeline.js";

const labels = (timeline, start, end) => timeline.ticks(start, end, 400).map(({ time, text }) => [time, text]);

test("a recording is labelled by the recorder's clock, in whatever zone that was", () => {
  for (const zone of ["", "+00:00", "-05:00", "+05:45"])
    assert.equal(recordingTimeline(`2026-01-31T23:59:30${zone}`).text(45.25, 0.01), "2026-02-01 00:00:15.25");
});

test("ticks fall on round times of day, and midnight shows the date", () => {
  assert.deepEqual(labels(recordingTimeline("2026-01-31T22:50:00"), 0, 5 * 3600).slice(0, 3), [
    [600, "23:00"],
    [4200, "02-01"],
    [7800, "01:00"],
  ]);
});

test("with no known start it counts from zero, past a day and below a second", () => {
  const timeline = recordingTimeline(null);
  assert.deepEqual(
    [timeline.text(65), timeline.text(90_061), timeline.text(59.9996, 0.001)],
    ["1:05", "25:01:01", "1:00.000"],
  );
  assert.deepEqual(
    labels(timeline, 1, 1.01).map(([, text]) => text),
    ["0:01.000", "0:01.005", "0:01.010"],
  );
});
