// Tells Safari what the page does with sound. Left to itself, an iPhone's silent switch mutes Listen.

const uses = { playing: false, measuring: false, recording: false };

/**
 * Call this before making an audio context or asking for the microphone, which "playback" forbids.
 * @param {keyof typeof uses} use @param {boolean} isOn
 */
export function declareAudioUse(use, isOn) {
  uses[use] = isOn;
  const session = /** @type {{audioSession?: {type: string}}} */ (navigator).audioSession;
  const type = uses.recording ? "play-and-record" : uses.playing || uses.measuring ? "playback" : "auto";
  if (session && session.type !== type) session.type = type;
}
