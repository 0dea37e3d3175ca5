import assert from "node:assert/strict";
import { test } from "node:test";
import { eventCells, inUnit } from "../../../web/js/model/events.js";
import { loudCounts } from "../../../web/js/model/loud-events.js";

const TONE = { kind: "tone", rule: null, start: 0, end: 1, frequency_hz: 50, level_db: -62, unit: "dBFS" };

test("an event from before a calibration is shown in dB SPL, and any other unit is named", () => {
  assert.equal(eventCells(inUnit(TONE, "dB SPL", 120), "dB SPL")[2], "58");
  assert.equal(eventCells(inUnit(TONE, "dB SPL", null), "dB SPL")[2], "−62 dBFS");
  assert.equal(eventCells(inUnit({ ...TONE, level_db: 6, unit: "dB" }, "dB SPL", 120), "dB SPL")[2], "6 dB");
  assert.equal(eventCells(inUnit(TONE, "dBFS", 120), "dBFS")[2], "−62");
});

test("a long span is counted by the day", () => {
  const at = (day, hour) => ({ start: new Date(2026, 0, day, hour).getTime() / 1000, count: day, dropped: 0 });
  const counts = (spanS) => loudCounts([at(2, 1), at(2, 23), at(3, 0)], spanS).map((c) => `${c.label} ${c.count}`);
  assert.deepEqual(counts(86_400), ["01:00 2", "23:00 2", "00:00 3"]);
  assert.deepEqual(counts(604_800), ["01-02 4", "01-03 3"]);
});
