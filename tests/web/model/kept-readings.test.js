import assert from "node:assert/strict";
import { test } from "node:test";
import { csvText } from "../../../web/js/model/csv.js";
import {
  areComparable,
  averageOf,
  compared,
  KeptReadings,
  MAX_COMPARED,
  MAX_KEPT,
} from "../../../web/js/model/kept-readings.js";

const MOTOR = {
  source: "phone",
  channel: "mix",
  unit: "dBFS",
  follow: "49.50,99.00",
  frequency_hz: 99,
  fundamental_hz: 49.5,
  cause: "motor",
};
const point = (time, level_db, noise_db = -80) => ({ time, level_db, noise_db });
const average = (level_db, is_clear = true) => ({ ...point(1, level_db), is_clear });

function storage(text = null) {
  const store = { getItem: () => text, setItem: (_key, value) => (text = value) };
  return () => store;
}

test("a reading is the mean power of the last four seconds, with each moment counted once", () => {
  const { level_db, time } = averageOf([point(5, 0), point(7, -30), point(10, -40), point(10, -40)]);
  assert.ok(Math.abs(level_db - 10 * Math.log10((1e-3 + 1e-4) / 2)) < 1e-9);
  assert.equal(time, 10);
});

test("there is no reading from under two seconds, as just after the screen was unlocked", () => {
  assert.deepEqual([averageOf([]), averageOf([point(0, -30), point(60, -30), point(61.9, -30)])], [null, null]);
});

test("a reading is clear if it stands over 6 dB above the noise", () => {
  const isClear = (noiseDb) => averageOf([point(0, -40, noiseDb), point(3, -40, noiseDb)]).is_clear;
  assert.deepEqual([isClear(-46.1), isClear(-45.9)], [true, false]);
});

test("only one sound, from one microphone and in one unit, is compared", () => {
  const other = (changes) => areComparable(MOTOR, { ...MOTOR, follow: "1", ...changes });
  assert.ok(other({ frequency_hz: 148.8, fundamental_hz: 49.6, cause: null }));
  assert.ok(other({ follow: MOTOR.follow, frequency_hz: 49.5, fundamental_hz: null }));
  const mains = { frequency_hz: 100, fundamental_hz: 50, cause: "mains" };
  const others = [
    mains,
    { frequency_hz: 254, fundamental_hz: 127 },
    { unit: "dB SPL" },
    { source: "pi" },
    { channel: "2" },
  ];
  assert.deepEqual(others.filter(other), []);
});

test("differences are from the loudest clear reading, and one in the noise has none", () => {
  const rows = compared([average(-50), average(-30, false), average(-40)]);
  assert.deepEqual(
    rows.map(({ reading, differenceDb, share }) => [reading.level_db, differenceDb, share]),
    [
      [-40, 0, 1],
      [-50, -10, 0.5],
      [-30, null, 0],
    ],
  );
});

test("two tabs keep each other's readings, and an unnamed one gets a free number", () => {
  const shared = storage();
  const [first, second] = [new KeptReadings(shared), new KeptReadings(shared)];
  first.add("", MOTOR, average(-40));
  second.add(" ", MOTOR, average(-41));
  first.remove(({ name }) => name === "Place 1");
  second.add("", MOTOR, average(-42));
  assert.deepEqual(
    new KeptReadings(shared).all.map(({ name }) => name),
    ["Place 2", "Place 3"],
  );
});

test("both limits refuse a further reading", () => {
  const kept = new KeptReadings(storage());
  const add = (source) => kept.add("", { ...MOTOR, source }, average(-40));
  for (let i = 0; i < MAX_KEPT; i++) add(String(Math.floor(i / MAX_COMPARED)));
  assert.throws(() => add("0"), /limit of 20 readings/);
  assert.throws(() => add("new"), /limit of 200 readings/);
});

test("rubbish in the storage is passed over, and without storage readings last for the page", () => {
  for (const text of ["{", "null", '{"version":1,"readings":[null,{"name":1}]}'])
    assert.deepEqual(new KeptReadings(storage(text)).all, []);
  const kept = new KeptReadings(() => assert.fail("storage is blocked"));
  for (const name of ["a", "b"]) kept.add(name, MOTOR, average(-40));
  assert.deepEqual([kept.all.length, kept.isStored], [2, false]);
});

test("a name stays text in a spreadsheet", () => {
  assert.deepEqual(["=1+1", " @a", 'a,"b"'].map(csvText), [`"'=1+1"`, `"' @a"`, '"a,""b"""']);
});
