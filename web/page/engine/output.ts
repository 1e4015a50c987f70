// The page's one audio context, and the worklet that sounds through it.

import { PROCESSOR_NAME } from "./messages.ts";

/** A higher rate would cost more to shift, for nothing that can be heard. */
const HIGHEST_RATE = 48_000;
const LOWEST_RATE = 22_050;
/** After a pause, what was already rendered has this long to play out before the device is let go. */
const REST_MILLISECONDS = 1500;

export class Output {
  private readonly context: AudioContext;
  private readonly speaker: AudioWorkletNode;
  private resting = 0;

  private constructor(context: AudioContext) {
    this.context = context;
    this.speaker = new AudioWorkletNode(context, PROCESSOR_NAME, { numberOfInputs: 0, outputChannelCount: [2] });
    this.speaker.connect(context.destination);
    this.rest();
  }

  /** At the song's own rate the browser converts one stereo output, where the deck would convert every source. */
  static async open(songRate: number): Promise<Output> {
    if (!window.isSecureContext) throw new Error("Browsers allow this player only over HTTPS, or from localhost.");
    const sampleRate = songRate >= LOWEST_RATE && songRate < HIGHEST_RATE ? songRate : HIGHEST_RATE;
    const context = new AudioContext({ sampleRate, latencyHint: "playback" });
    await context.audioWorklet.addModule(new URL("speaker.js", import.meta.url));
    // Without this, an iPhone whose ringer is off stays silent.
    const { audioSession } = navigator as { audioSession?: { type: string } };
    if (audioSession) audioSession.type = "playback";
    return new Output(context);
  }

  get sampleRate(): number {
    return this.context.sampleRate;
  }

  /** A line to the audio thread, in place of the last. */
  newLine(): MessagePort {
    const { port1, port2 } = new MessageChannel();
    this.speaker.port.postMessage(port1, [port1]);
    return port2;
  }

  /** Phones allow this only in answer to a touch. */
  wake(): void {
    clearTimeout(this.resting);
    void this.context.resume();
  }

  rest(): void {
    clearTimeout(this.resting);
    this.resting = window.setTimeout(() => void this.context.suspend(), REST_MILLISECONDS);
  }
}
