// Plays a span of a recording as its WAV arrives, holding no more than a few seconds of it.

import { respond } from "./api.js";
import { audioBuffer, contextRate } from "./audio-buffer.js";
import { declareAudioUse } from "./audio-session.js";

const FETCHED_S = 300; // at a time, since a browser may read a response far ahead
const BUFFER_S = 0.25;
const [LEAD_S, MAX_LEAD_S] = [0.05, 2];
const HEADER_BYTES = 44;

/** @param {number} seconds */
const wait = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/**
 * Yield the service's 16-bit WAV in blocks of interleaved samples.
 * @param {Response} response
 */
async function* blocksOf(response) {
  const reader = /** @type {ReadableStream<Uint8Array>} */ (response.body).getReader();
  let [held, format] = [new Uint8Array(0), { sample_rate: 0, channels: 0 }];
  try {
    for (let isDone = false; !isDone; ) {
      const { value = new Uint8Array(0), done } = await reader.read();
      const joined = new Uint8Array(held.length + value.length);
      joined.set(held);
      joined.set(value, held.length);
      [held, isDone] = [joined, done];
      if (!format.channels) {
        if (held.length < HEADER_BYTES) continue;
        const header = new DataView(held.buffer);
        format = { channels: header.getUint16(22, true), sample_rate: header.getUint32(24, true) };
        held = held.subarray(HEADER_BYTES);
      }
      const blockBytes = 2 * format.channels * Math.round(BUFFER_S * format.sample_rate);
      for (; held.length >= (isDone ? 2 * format.channels : blockBytes); held = held.subarray(blockBytes)) {
        const integers = new Int16Array(held.slice(0, blockBytes).buffer);
        yield { format, samples: Float32Array.from(integers, (sample) => sample / 32_768) };
      }
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

export class RecordingPlayer {
  /** @type {AudioContext | null} */
  #context = null;
  /** The recording's time at which what is scheduled ends, and the context's sample. */
  #until = { time: 0, sample: 0 };
  #start = 0;
  #listener;

  /** @param {{onChange(): void, onError(text: string): void}} listener */
  constructor(listener) {
    this.#listener = listener;
  }

  /** The time that is being heard, or null. */
  get time() {
    const context = this.#context;
    if (!context) return null;
    const aheadS = this.#until.sample / context.sampleRate - context.currentTime + (context.outputLatency ?? 0);
    return Math.max(this.#start, this.#until.time - Math.max(0, aheadS));
  }

  /**
   * Browsers allow this only from a tap, a click or a key.
   * @param {import("./recordings.js").Recording} recording @param {number} start @param {number} end
   * @param {import("./api.js").Query} tuning
   */
  async play({ id, sample_rate }, start, end, tuning) {
    this.stop();
    declareAudioUse("playing", true);
    const rate = sample_rate ?? 48_000;
    const context = new AudioContext({ sampleRate: contextRate(rate / Math.ceil(rate / 48_000)) });
    [this.#context, this.#start, this.#until] = [context, start, { time: start, sample: 0 }];
    this.#listener.onChange();
    const leadS = () => this.#until.sample / context.sampleRate - context.currentTime;
    try {
      for (let from = start; end - from > 0.001; from += FETCHED_S) {
        const query = { ...tuning, start: from, end: Math.min(end, from + FETCHED_S), playable: true };
        for await (const { format, samples } of blocksOf(await respond(`recordings/${id}/audio`, query))) {
          while (context === this.#context && leadS() > MAX_LEAD_S) await wait(BUFFER_S);
          if (context !== this.#context) return;
          this.#schedule(context, audioBuffer(context, samples, format, leadS() <= 0), leadS() <= 0);
        }
      }
      while (context === this.#context && leadS() > -LEAD_S) await wait(LEAD_S);
    } catch (error) {
      if (context === this.#context) this.#listener.onError(/** @type {Error} */ (error).message);
    }
    if (context === this.#context) this.stop();
  }

  stop() {
    if (!this.#context) return;
    this.#context.close().catch(() => {});
    this.#context = null;
    declareAudioUse("playing", false);
    this.#listener.onChange();
  }

  /** @param {AudioContext} context @param {AudioBuffer} buffer @param {boolean} hasRunDry */
  #schedule(context, buffer, hasRunDry) {
    const sample = hasRunDry ? Math.round((context.currentTime + LEAD_S) * context.sampleRate) : this.#until.sample;
    const node = new AudioBufferSourceNode(context, { buffer });
    node.connect(context.destination);
    node.start(sample / context.sampleRate);
    this.#until = { time: this.#until.time + buffer.duration, sample: sample + buffer.length };
  }
}
