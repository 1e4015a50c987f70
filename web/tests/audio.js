// Reads and compares audio, and listens in on a page.

import { readFileSync } from "node:fs";

/** The samples of a WAV of floats, left and right in turn. @param {string} path */
export function readWav(path) {
  const bytes = readFileSync(path);
  let at = 12;
  while (bytes.toString("latin1", at, at + 4) !== "data") at += 8 + 2 * Math.ceil(bytes.readUInt32LE(at + 4) / 2);
  return new Float32Array(Uint8Array.from(bytes.subarray(at + 8, at + 8 + bytes.readUInt32LE(at + 4))).buffer);
}

/** The signal-to-distortion ratio in decibels. @param {Float32Array} truth @param {Float32Array} estimate */
export function sdr(truth, estimate) {
  const error = truth.reduce((sum, x, index) => sum + (x - (estimate[index] ?? 0)) ** 2, 0);
  return 10 * Math.log10(truth.reduce((sum, x) => sum + x * x, 0) / error);
}

/**
 * The first frame of a stereo `song` at which its left channel is `heard`, to within 80 dB of full scale; or -1.
 * @param {Float32Array} song @param {number[]} heard
 */
export function findIn(song, heard) {
  for (let start = 0; 2 * (start + heard.length) <= song.length; start++) {
    if (heard.every((x, index) => Math.abs(x - (song[2 * (start + index)] ?? 0)) < 1e-4)) return start;
  }
  return -1;
}

/** Runs in the page before its scripts, and gives it `heard()`: the left channel's last frames. */
export function listenIn() {
  const connect = AudioNode.prototype.connect;
  /** @this {AudioNode} @param {AudioNode} speakers */
  function tap(speakers) {
    const [splitter, analyser] = [new ChannelSplitterNode(this.context), new AnalyserNode(this.context)];
    Reflect.apply(connect, this, [splitter]);
    Reflect.apply(connect, splitter, [analyser]);
    const samples = new Float32Array(analyser.fftSize);
    const heard = () => {
      analyser.getFloatTimeDomainData(samples);
      return [...samples];
    };
    Object.assign(window, { heard });
    return Reflect.apply(connect, this, [speakers]);
  }
  Object.assign(AudioNode.prototype, { connect: tap });
}
