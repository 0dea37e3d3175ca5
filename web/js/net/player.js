// Plays a source's audio, live or replayed from the service's buffer.
//
// It schedules buffers, because an AudioWorklet would need HTTPS.
// The context runs at the audio's own sample rate, so that the buffers join without clicks.

import { isRefusal, respond, socketUrl } from "./api.js";
import { audioBuffer, contextRate } from "./audio-buffer.js";
import { declareAudioUse } from "./audio-session.js";

/** @typedef {import("./api.js").Query} Query */

const LEAD_S = 0.12;
const MAX_LEAD_S = 0.25;
const RETRY_MS = 1000;

export class Player {
  /** @type {"off" | "live" | "replay"} */
  state = "off";
  shiftHz = 0;
  /** @type {AudioContext | null} */
  #context = null;
  /** @type {WebSocket | null} */
  #socket = null;
  /** @type {Query} */
  #query = {};
  #format = { sample_rate: 0, channels: 1 };
  #nextSample = 0; // the context's sample at which what is scheduled ends
  #received = 0;
  #needsFadeIn = true;
  #retry = 0;
  #listener;

  /** @param {{onChange(): void, onError(text: string): void}} listener */
  constructor(listener) {
    this.#listener = listener;
  }

  /**
   * Start playing live, or change the band. Browsers allow the first call only from a tap or a click.
   * @param {Query} query @param {number} likelyRate
   */
  listen(query, likelyRate) {
    const before = this.#query;
    this.#query = query;
    if (this.state === "live" && query.source === before.source && query.channel === before.channel) {
      if (JSON.stringify(query) !== JSON.stringify(before)) this.#send({ type: "tune", ...query });
      return;
    }
    this.#disconnect();
    declareAudioUse("playing", true);
    this.#openContext(likelyRate / Math.ceil(likelyRate / 48_000));
    this.#connect();
    this.#setState("live");
  }

  /** Replay audio that the service still holds. @param {Query} query For /audio. */
  async play(query) {
    this.stop();
    declareAudioUse("playing", true);
    const context = new AudioContext();
    this.#context = context;
    this.#setState("replay");
    try {
      const buffer = await context.decodeAudioData(await (await respond("audio", query)).arrayBuffer());
      if (context !== this.#context) return;
      const node = new AudioBufferSourceNode(context, { buffer });
      node.onended = () => context === this.#context && this.stop();
      node.connect(context.destination);
      node.start();
    } catch (error) {
      if (context !== this.#context) return;
      this.stop();
      this.#listener.onError(/** @type {Error} */ (error).message);
    }
  }

  stop() {
    this.#disconnect();
    this.#context?.close().catch(() => {});
    [this.#context, this.shiftHz] = [null, 0];
    declareAudioUse("playing", false);
    this.#setState("off");
  }

  /** @param {number} rate */
  #openContext(rate) {
    const sampleRate = contextRate(rate);
    if (this.#context?.sampleRate === sampleRate && this.state === "live") return;
    this.#context?.close().catch(() => {});
    [this.#context, this.#nextSample] = [new AudioContext({ sampleRate }), 0];
  }

  #connect() {
    const [socket, asked] = [new WebSocket(socketUrl("listen", this.#query)), this.#query];
    [this.#socket, this.#received, this.#needsFadeIn] = [socket, 0, true];
    socket.binaryType = "arraybuffer";
    socket.onopen = () => asked !== this.#query && this.#send({ type: "tune", ...this.#query });
    socket.onmessage = ({ data }) =>
      typeof data === "string" ? this.#read(JSON.parse(data)) : this.#schedule(new Float32Array(data));
    socket.onclose = ({ code }) => {
      if (isRefusal(code)) this.stop();
      else this.#retry = setTimeout(() => this.#connect(), RETRY_MS);
    };
  }

  #disconnect() {
    clearTimeout(this.#retry);
    if (this.#socket) Object.assign(this.#socket, { onmessage: null, onclose: null }).close();
    this.#socket = null;
  }

  /** @param {object} message */
  #send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  /** @param {any} message */
  #read(message) {
    if (message.type === "error") this.#listener.onError(message.detail);
    if (message.type !== "hello") return;
    [this.#format, this.shiftHz] = [message, message.shift_hz];
    this.#openContext(message.sample_rate);
    this.#listener.onChange();
  }

  /**
   * Queue a block to follow the last one. Drop it if too much is queued, to stay near live.
   * @param {Float32Array} samples
   */
  #schedule(samples) {
    const [context, { channels }] = [this.#context, this.#format];
    this.#received += samples.length / channels;
    this.#send({ type: "ack", samples: this.#received });
    if (!context) return;
    const [rate, leadS] = [context.sampleRate, this.#nextSample / context.sampleRate - context.currentTime];
    if (leadS > MAX_LEAD_S) {
      this.#needsFadeIn = true;
      return;
    }
    if (leadS < 0.005)
      [this.#nextSample, this.#needsFadeIn] = [Math.round((context.currentTime + LEAD_S) * rate), true];
    const buffer = audioBuffer(context, samples, this.#format, this.#needsFadeIn);
    const node = new AudioBufferSourceNode(context, { buffer });
    node.connect(context.destination);
    node.start(this.#nextSample / rate);
    [this.#nextSample, this.#needsFadeIn] = [this.#nextSample + buffer.length, false];
  }

  /** @param {Player["state"]} state */
  #setState(state) {
    this.state = state;
    this.#listener.onChange();
  }
}
