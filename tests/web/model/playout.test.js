import assert from "node:assert/strict";
import { test } from "node:test";
import { Playout } from "../../../web/js/net/playout.js";

function playing(context) {
  context.mock.timers.enable({ apis: ["setTimeout"] });
  const played = [];
  const playout = new Playout(({ time }) => played.push(time));
  const add = (...times) => playout.add(times.map((time) => ({ time })));
  const after = (ms) => context.mock.timers.tick(ms) ?? played.splice(0);
  return { playout, add, after };
}

test("rows that come together go on at the pace of their times, the first at once", (context) => {
  const { add, after } = playing(context);
  add(5, 5.02, 5.04);
  assert.deepEqual([after(0), after(19), after(2), after(20), after(1000)], [[5], [], [5.02], [5.04], []]);
});

test("an early message is preceded by all that was held, and keeps its own pace", (context) => {
  const { add, after } = playing(context);
  add(5, 5.02, 5.04);
  add(5.06, 5.12);
  assert.deepEqual([after(59), after(2)], [[5, 5.02, 5.04, 5.06], [5.12]]);
});

test("a backlog is not held", (context) => {
  const { add, after } = playing(context);
  add(1, 2, 3, 3.05);
  assert.deepEqual([after(0), after(51)], [[1, 2, 3], [3.05]]);
});

test("rows stay in order and come soon when the clock is set back", (context) => {
  const { add, after } = playing(context);
  add(3600, 3600.02, 1, 1.02);
  assert.deepEqual(after(100), [3600, 3600.02, 1, 1.02]);
});

test("nothing comes after it is cleared", (context) => {
  const { playout, add, after } = playing(context);
  add(5, 5.02);
  playout.clear();
  assert.deepEqual(after(1000), [5]);
});
