// Readings of a followed sound that are kept under the names of places: their average, comparison and storage.

/** @typedef {{time: number, level_db: number, noise_db: number}} Point */
/** @typedef {Point & {is_clear: boolean}} Average */
/**
 * What was measured, and with what.
 * @typedef {object} Subject
 * @property {string} source
 * @property {string} channel
 * @property {string} unit
 * @property {string} follow The lines that were asked for, as in the page's address.
 * @property {number} frequency_hz
 * @property {number | null} fundamental_hz
 * @property {string | null} cause
 */
/** @typedef {Average & Subject & {name: string}} KeptReading */
/** @typedef {{reading: KeptReading, differenceDb: number | null, share: number}} Compared */

export const AVERAGE_S = 4;
export const MIN_AVERAGE_S = 2;
export const MIN_SNR_DB = 6; // over the noise
export const MAX_NAME = 40;
export const MAX_COMPARED = 20;
export const MAX_KEPT = 200;
const SAME_SOUND = 0.012; // of its frequency, as for its name
const MIN_BAR_RANGE_DB = 20;
const STORAGE_KEY = "hertzfall-readings";
const VERSION = 1;

/** @param {number[]} levelsDb */
const meanPowerDb = (levelsDb) =>
  10 * Math.log10(levelsDb.reduce((sum, db) => sum + 10 ** (db / 10), 0) / levelsDb.length);

/**
 * The mean power of the last seconds, or null if the points cover too little of them.
 * @param {Point[]} points Oldest first. @returns {Average | null}
 */
export function averageOf(points) {
  const time = points.at(-1)?.time ?? 0;
  const recent = points.filter((point, i) => point.time >= time - AVERAGE_S && point.time !== points[i + 1]?.time);
  if (!recent.length || time - recent[0].time < MIN_AVERAGE_S) return null;
  const level_db = meanPowerDb(recent.map((point) => point.level_db));
  const noise_db = meanPowerDb(recent.map((point) => point.noise_db));
  return { time, level_db, noise_db, is_clear: level_db > noise_db + MIN_SNR_DB };
}

/** @param {number | null} a @param {number | null} b */
const isNear = (a, b) => a !== null && b !== null && Math.abs(a / b - 1) < SAME_SOUND;

/** Whether they are one sound, heard by one microphone in one unit. @param {Subject} a @param {Subject} b */
export function areComparable(a, b) {
  if (a.source !== b.source || a.channel !== b.channel || a.unit !== b.unit) return false;
  if (a.follow === b.follow) return true;
  const causes = [a.cause, b.cause];
  if (causes.includes("mains") && causes.includes("motor")) return false;
  return isNear(a.frequency_hz, b.frequency_hz) || isNear(a.fundamental_hz, b.fundamental_hz);
}

/**
 * Put the loudest first, and give each its difference from that and its bar's share of the width.
 * One that was lost in the noise is only an upper bound, so it comes last and has no difference.
 * @param {KeptReading[]} readings @returns {Compared[]}
 */
export function compared(readings) {
  const sorted = readings.toSorted((a, b) => Number(b.is_clear) - Number(a.is_clear) || b.level_db - a.level_db);
  const topDb = sorted[0]?.level_db;
  const rangeDb = Math.max(MIN_BAR_RANGE_DB, ...sorted.map((each) => 1.1 * (topDb - each.level_db)));
  return sorted.map((reading) => ({
    reading,
    differenceDb: reading.is_clear ? reading.level_db - topDb : null,
    share: reading.is_clear ? 1 + (reading.level_db - topDb) / rangeDb : 0,
  }));
}

/** @param {any} value */
const isReading = (value) =>
  ["name", "source", "channel", "unit", "follow"].every((key) => typeof value?.[key] === "string") &&
  ["time", "level_db", "noise_db", "frequency_hz"].every((key) => Number.isFinite(value[key]));

/** They are kept in the browser, so they outlast a reload, and a viewer without the control token can keep them too. */
export class KeptReadings {
  /** Replaced whole. @type {KeptReading[]} */
  all = [];
  /** False once the browser has refused to store them. They then last until the page is closed. */
  isStored = true;
  #storage;

  /** @param {() => Pick<Storage, "getItem" | "setItem">} storage Even asking for it can throw. */
  constructor(storage) {
    this.#storage = storage;
    this.load();
  }

  /** Take up what is stored, which another tab may have changed. What cannot be understood is passed over. */
  load() {
    if (!this.isStored) return;
    try {
      const { version, readings } = JSON.parse(this.#storage().getItem(STORAGE_KEY) ?? "{}");
      this.all = version === VERSION ? readings.filter(isReading).slice(0, MAX_KEPT) : [];
    } catch {
      this.all = [];
    }
  }

  /** @param {Subject} subject */
  of(subject) {
    return this.all.filter((reading) => areComparable(reading, subject));
  }

  /** Throws a RangeError at a limit. @param {string} name Empty gives a numbered one. @param {Subject} subject @param {Average} average */
  add(name, subject, average) {
    this.load();
    const names = this.of(subject).map((reading) => reading.name);
    if (names.length >= MAX_COMPARED)
      throw new RangeError(`This sound has the limit of ${MAX_COMPARED} readings. Remove one first.`);
    if (this.all.length >= MAX_KEPT)
      throw new RangeError(`This browser holds the limit of ${MAX_KEPT} readings. Remove some first.`);
    let number = names.length + 1;
    while (names.includes(`Place ${number}`)) number++;
    const tidy = name.trim().replace(/\s+/g, " ").slice(0, MAX_NAME) || `Place ${number}`;
    this.#store([...this.all, { ...subject, ...average, name: tidy }]);
  }

  /** @param {(reading: KeptReading) => boolean} isUnwanted */
  remove(isUnwanted) {
    this.load();
    this.#store(this.all.filter((reading) => !isUnwanted(reading)));
  }

  /** @param {KeptReading[]} readings */
  #store(readings) {
    this.all = readings;
    try {
      this.#storage().setItem(STORAGE_KEY, JSON.stringify({ version: VERSION, readings }));
      this.isStored = true;
    } catch {
      this.isStored = false;
    }
  }
}
