// One WebSocket of rows: it reconnects by itself, acks what it takes, and follows changes of view.

import { ApiError, isRefusal, socketUrl } from "./api.js";
import { Playout } from "./playout.js";

/**
 * @typedef {import("./api.js").Settings & import("../model/projection.js").Grid & {
 *   source: string, channel: string | number, sample_rate: number, channels: number, hop: number, unit: string,
 *   noise_bandwidth_hz: number, offsets_db?: (number | null)[], resolution?: string, reassign?: boolean,
 * }} Hello
 * @typedef {{frequency_hz: number, level_db: number}} Peak
 * @typedef {import("./api.js").SourceStatus & {peak_dbfs: number[], rms_dbfs: number[], peaks: Peak[]}} Status
 * @typedef {{hello: Hello, frame: number, time: number, merged: number, gap: boolean, levels: Int16Array}} Row
 * @typedef {import("./api.js").Query} Query
 *
 * @typedef {object} Listener
 * @property {(row: Row) => void} onRow Levels are in hundredths of a decibel.
 * @property {() => void} onChange There is a new hello, a new status, or the connection came or went.
 * @property {(event: import("../model/events.js").Event) => void} [onEvent]
 * @property {(error: ApiError) => void} onRefusal The service has refused this view.
 */

const HEADER_BYTES = 24;
const RETRY_MS = [250, 500, 1000, 2000];
const MAX_DELAY_S = 0.07; // four rows then share a wake of the service, at the default settings
const ACK_MS = 80;
const BATCH_ACKS_AFTER = 40;
const LINK_TIMEOUT_MS = 8000; // status comes several times a second, so this much silence is a dead link

export class Stream {
  /** @type {Hello | null} */
  hello = null;
  /** @type {Status | null} */
  status = null;
  /** @type {"connecting" | "open" | "lost"} */
  link = "connecting";
  /** @type {WebSocket | null} */
  #socket = null;
  /** The service says why in a message before it closes the socket. @type {ApiError | null} */
  #lastError = null;
  #view;
  #sentView = "";
  #listener;
  /** @type {Playout<Row>} */
  #playout = new Playout((row) => this.#listener.onRow(row));
  #failures = 0;
  #retry = 0;
  #lastFrame = -1;
  #receivedAt = 0;
  #rowsAt = 0;
  #quickMessages = 0;
  #ackTimer = 0;
  #watchdog = setInterval(() => this.#checkLink(), 1000);
  #onVisible = () => {
    this.#receivedAt = performance.now();
    this.#ack();
  };

  /** @param {Query} view @param {Listener} listener */
  constructor(view, listener) {
    this.#view = view;
    this.#listener = listener;
    document.addEventListener("visibilitychange", this.#onVisible);
    this.#connect();
  }

  /** Change the view without reconnecting. @param {Query} view */
  setView(view) {
    this.#view = view;
    const message = JSON.stringify({ type: "view", ...view });
    if (message === this.#sentView || this.#socket?.readyState !== WebSocket.OPEN) return;
    this.#sentView = message;
    this.#socket.send(message);
  }

  close() {
    document.removeEventListener("visibilitychange", this.#onVisible);
    clearInterval(this.#watchdog);
    clearTimeout(this.#retry);
    this.#playout.clear();
    this.#disconnect();
  }

  #connect() {
    const fixed = { format: "i16", max_delay_s: MAX_DELAY_S, grouped: true, loud: true };
    const url = socketUrl("stream", { status: true, ...this.#view, ...fixed });
    const socket = new WebSocket(url);
    this.#socket = socket;
    this.#sentView = JSON.stringify({ type: "view", ...this.#view });
    this.#lastFrame = -1;
    this.#lastError = null;
    this.#receivedAt = performance.now();
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      socket.send(JSON.stringify({ type: "ack", frame: -1 })); // this turns flow control on, even in a hidden tab
      this.setView(this.#view);
    };
    socket.onmessage = ({ data }) => {
      this.#receivedAt = performance.now();
      if (typeof data === "string") this.#readText(JSON.parse(data));
      else this.#readRows(data);
    };
    socket.onclose = ({ code }) => {
      this.#reconnectLater();
      if (isRefusal(code) && this.#lastError) this.#listener.onRefusal(this.#lastError);
    };
  }

  /** @param {any} message */
  #readText(message) {
    if (message.type === "event") return this.#listener.onEvent?.(message);
    if (message.type === "error") {
      this.#lastError = new ApiError(message);
      // A refused change of view leaves the socket open.
      if (message.code === "reassign-overload") this.#listener.onRefusal(this.#lastError);
      return;
    }
    if (message.type === "hello") {
      this.#playout.flush();
      this.hello = message;
    } else if (message.type === "status") this.status = message;
    else return;
    this.link = "open";
    this.#failures = 0;
    this.#listener.onChange();
  }

  /** @param {ArrayBuffer} data */
  #readRows(data) {
    const { hello } = this;
    if (!hello) return;
    const bytes = new DataView(data);
    const rows = [];
    for (let at = 0; at < data.byteLength; at += HEADER_BYTES + 2 * hello.bins) {
      this.#lastFrame = Number(bytes.getBigUint64(at, true));
      rows.push({
        hello,
        frame: this.#lastFrame,
        time: bytes.getFloat64(at + 8, true),
        merged: bytes.getUint32(at + 16, true),
        gap: (bytes.getUint32(at + 20, true) & 1) === 1,
        levels: new Int16Array(data, at + HEADER_BYTES, hello.bins),
      });
    }
    this.#playout.add(rows);
    // The service's window grows with the rate of acks, so they are batched only once rows flow quickly.
    const now = performance.now();
    this.#quickMessages = now - this.#rowsAt < ACK_MS ? this.#quickMessages + 1 : 0;
    this.#rowsAt = now;
    if (this.#quickMessages < BATCH_ACKS_AFTER) this.#ack();
    else this.#ackTimer ||= setTimeout(() => this.#ack(), ACK_MS);
  }

  // A hidden tab does not ack. The service then sends nothing more, and keeps the maximum in one row.
  #ack() {
    clearTimeout(this.#ackTimer);
    this.#ackTimer = 0;
    if (document.hidden || this.#socket?.readyState !== WebSocket.OPEN) return;
    this.#socket.send(JSON.stringify({ type: "ack", frame: this.#lastFrame }));
  }

  #checkLink() {
    if (this.#socket && !document.hidden && performance.now() - this.#receivedAt > LINK_TIMEOUT_MS)
      this.#reconnectLater();
  }

  #reconnectLater() {
    this.#disconnect();
    this.link = "lost";
    this.status = null;
    this.#retry = setTimeout(() => this.#connect(), RETRY_MS[Math.min(this.#failures++, RETRY_MS.length - 1)]);
    this.#listener.onChange();
  }

  #disconnect() {
    const socket = this.#socket;
    this.#socket = null;
    if (!socket) return;
    socket.onmessage = socket.onclose = null;
    // Closing in the middle of the handshake would log an error.
    if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close();
    else socket.close();
  }
}
