// One instance of the WebAssembly module, for one file. `web/src/exports.rs` and `host.rs` are the other side.

import { GAIN, type Remix } from "../remix.ts";
import type { Beats, LoopEdit, Looping } from "./messages.ts";
import { Pages } from "./pages.ts";

export const Topic = {
  Error: 0,
  Song: 1,
  Cover: 2,
  Overview: 3,
  Audio: 4,
  Peaks: 5,
  Column: 6,
  Beats: 7,
  Loop: 8,
} as const;

interface Exports {
  memory: WebAssembly.Memory;
  open_song(): void;
  survey_song(): void;
  chart_song(): void;
  add_beat(seconds: number, startsBar: boolean): void;
  use_beats(): void;
  export_remix(): void;
  start_player(sampleRate: number): void;
  render(frames: number): void;
  set_source(
    source: number,
    decibels: number,
    pan: number,
    semitones: number,
    filter: number,
    solo: boolean,
    mute: boolean,
  ): void;
  set_master(decibels: number, key: number, stretch: number, click: boolean): void;
  set_loop(start: number, end: number): void;
  drag_loop(start: number, end: number): void;
  switch_loop(playhead: number): void;
  start_loop(playhead: number): void;
  end_loop(playhead: number): void;
  set_playing(playing: boolean): void;
  is_playing(): number;
  seek(seconds: number): void;
  position(): number;
}

/** The module's refusal. Its message names the file and the cause. */
export class Refusal extends Error {}

const decibels = (gain: number) => (gain > GAIN.least ? gain : -Infinity);

export class Module {
  readonly file: Pages;
  /** What the module has written. */
  output = new Blob();
  private readonly exports: Exports;
  private deliveries: { topic: number; bytes: ArrayBuffer }[] = [];

  constructor(code: WebAssembly.Module, file: File, onProgress: (share: number) => void) {
    this.file = new Pages(file);
    const view = (pointer: number, length: number) => new Uint8Array(this.exports.memory.buffer, pointer >>> 0, length);
    const host = {
      file_length: () => file.size,
      show_progress: onProgress,
      file_name: (pointer: number, capacity: number) =>
        new TextEncoder().encodeInto(file.name, view(pointer, capacity)).written,
      read_file: (position: number, pointer: number, capacity: number) =>
        this.file.read(position, view(pointer, capacity)) ?? -1,
      write_output: (position: number, pointer: number, length: number) => {
        const [before, after] = [this.output.slice(0, position), this.output.slice(position + length)];
        this.output = new Blob([before, view(pointer, length), after]);
      },
      deliver: (topic: number, pointer: number, length: number) => {
        this.deliveries.push({ topic, bytes: view(pointer, length).slice().buffer });
      },
    };
    this.exports = new WebAssembly.Instance(code, { host }).exports as unknown as Exports;
  }

  /** Makes some calls, and throws if one was refused. What they deliver stays until the next. */
  call<T>(calls: (exports: Exports) => T): T {
    this.deliveries = [];
    const result = calls(this.exports);
    const refusal = this.text(Topic.Error);
    if (refusal) throw new Refusal(refusal);
    return result;
  }

  delivered(topic: number): ArrayBuffer[] {
    return this.deliveries.filter((delivery) => delivery.topic === topic).map((delivery) => delivery.bytes);
  }

  text(topic: number): string {
    const [bytes] = this.delivered(topic);
    return bytes ? new TextDecoder().decode(bytes) : "";
  }

  floats(topic: number): Float32Array {
    return new Float32Array(this.delivered(topic)[0] ?? new ArrayBuffer(0));
  }

  /** All but the loop. */
  setRemix({ strips, volume, speed, key, click }: Remix): void {
    this.call((exports) => {
      for (const [source, { gain, pan, pitch, filter, solo, mute }] of strips.entries()) {
        exports.set_source(source, decibels(gain), pan / 100, pitch, filter / 100, solo, mute);
      }
      exports.set_master(decibels(volume), key, 100 / speed, click);
    });
  }

  setBeats({ beats, downbeats }: Beats): void {
    const barLines = new Set(downbeats);
    this.call((exports) => {
      for (const seconds of beats) exports.add_beat(seconds, barLines.has(seconds));
      exports.use_beats();
    });
  }

  editLoop(edit: LoopEdit): Looping {
    this.call((exports) =>
      "playhead" in edit
        ? exports[`${edit.how}_loop`](edit.playhead)
        : exports[`${edit.how}_loop`](edit.start, edit.end),
    );
    return JSON.parse(this.text(Topic.Loop));
  }
}
