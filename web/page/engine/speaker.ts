// The audio thread's entry. It only copies: chunks come straight from the worker, and go back to it once played.

import { CHUNK_FRAMES, PROCESSOR_NAME, type Receipt } from "./messages.ts";

declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: string, processor: typeof AudioWorkletProcessor): void;

class Speaker extends AudioWorkletProcessor {
  private pump: MessagePort | null = null;
  private readonly chunks: Float32Array<ArrayBuffer>[] = [];
  /** Frames of the first chunk that have been played. */
  private played = 0;
  private late = false;

  constructor() {
    super();
    // Each song has a worker of its own, and the page hands over a line to it.
    this.port.onmessage = ({ data: pump }: MessageEvent<MessagePort>) => {
      this.pump?.close();
      this.pump = pump;
      this.chunks.length = 0;
      this.played = 0;
      pump.onmessage = ({ data }) => this.chunks.push(data);
    };
  }

  process(_inputs: unknown, outputs: [[Float32Array, Float32Array]]): boolean {
    const [left, right] = outputs[0];
    for (let frame = 0; frame < left.length; frame++) {
      const chunk = this.chunks[0];
      left[frame] = chunk?.[2 * this.played] ?? 0;
      right[frame] = chunk?.[2 * this.played + 1] ?? 0;
      if (!chunk) this.late = true;
      else if (++this.played === CHUNK_FRAMES) this.giveBack(chunk);
    }
    return true;
  }

  private giveBack(chunk: Float32Array<ArrayBuffer>): void {
    this.pump?.postMessage({ chunk, late: this.late } satisfies Receipt, [chunk.buffer]);
    this.chunks.shift();
    this.played = 0;
    this.late = false;
  }
}

registerProcessor(PROCESSOR_NAME, Speaker);
