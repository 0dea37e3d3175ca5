// Turns the service's samples into what an audio context plays.

const FADE_S = 0.01;
const MIN_RATE = 8000; // the lowest that every browser plays

/** The rate for a context: the audio's own, so that buffers join without clicks, or a multiple. @param {number} rate */
export const contextRate = (rate) => Math.round(rate) * Math.ceil(MIN_RATE / rate);

/**
 * @param {AudioContext} context @param {Float32Array} samples Interleaved.
 * @param {{sample_rate: number, channels: number}} format @param {boolean} fadesIn
 */
export function audioBuffer(context, samples, { sample_rate, channels }, fadesIn) {
  const [rate, step] = [context.sampleRate, sample_rate / context.sampleRate];
  const buffer = context.createBuffer(channels, Math.round(samples.length / channels / step), rate);
  for (let channel = 0; channel < channels; channel++) {
    const out = buffer.getChannelData(channel);
    for (let i = 0; i < out.length; i++) {
      const at = Math.floor(i * step) * channels + channel;
      const value = samples[at] + ((i * step) % 1) * ((samples[at + channels] ?? samples[at]) - samples[at]);
      out[i] = fadesIn ? value * Math.min(1, i / (FADE_S * rate)) : value;
    }
  }
  return buffer;
}
