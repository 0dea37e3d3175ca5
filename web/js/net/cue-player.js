// Plays the sounds that a room measurement asks for, and tells the service when each has ended.

import { request, respond } from "./api.js";
import { declareAudioUse } from "./audio-session.js";

/** @typedef {{number: number, signal: string, gain_db: number}} Cue */

/** The channels that each choice of loudspeaker feeds. @type {Record<string, number[]>} */
const CHANNELS = { both: [0, 1], left: [0], right: [1] };

export class CuePlayer {
  /** @type {Map<string, AudioBuffer>} */
  #signals = new Map();
  #played = 0;
  #context;
  #output;

  /** Make it during a click. @param {string} speaker */
  constructor(speaker) {
    declareAudioUse("measuring", true);
    this.#context = new AudioContext({ latencyHint: "playback" });
    this.#output = new GainNode(this.#context);
    const merger = new ChannelMergerNode(this.#context, { numberOfInputs: 2 });
    for (const channel of CHANNELS[speaker]) this.#output.connect(merger, 0, channel);
    merger.connect(this.#context.destination);
  }

  async load() {
    for (const signal of ["check", "sweep"]) {
      const wav = await (await respond("rooms/signal", { signal })).arrayBuffer();
      this.#signals.set(signal, await this.#context.decodeAudioData(wav));
    }
  }

  /** A cue that has been begun is ignored. @param {Cue} cue */
  play({ number, signal, gain_db }) {
    if (number === this.#played) return;
    this.#played = number;
    this.#output.gain.value = 10 ** (gain_db / 20);
    const source = new AudioBufferSourceNode(this.#context, { buffer: this.#signals.get(signal) });
    // If this fails, the take says so.
    source.onended = () => request("rooms/take/played", { number }, "POST").catch(() => {});
    source.connect(this.#output);
    source.start();
  }

  close() {
    this.#context.close();
    declareAudioUse("measuring", false);
  }
}
