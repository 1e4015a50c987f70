// All that passes between the page, its workers and the audio thread.

import type { Loop, Remix } from "../remix.ts";

/** Sound goes to the audio thread in chunks of this many frames. Fewer would cost more messages. */
export const CHUNK_FRAMES = 1024;
export const PROCESSOR_NAME = "inlay-speaker";

export interface Source {
  name: string;
  colour: [red: number, green: number, blue: number];
}

export interface Song {
  title: string | null;
  artist: string | null;
  seconds: number;
  sampleRate: number;
  sources: Source[];
  /** Why there are no sources. */
  trouble: string | null;
}

/** In seconds. Both are empty if the song has no beat. */
export interface Beats {
  beats: number[];
  downbeats: number[];
}

/** The deck makes the loop of these, by the editor's rules. Only `set` does not go to the nearest bar lines. */
export type LoopEdit = ({ how: "set" | "drag" } & Loop) | { how: "switch" | "start" | "end"; playhead: number };

/** What an edit came to. */
export interface Looping {
  /** It stays when the loop is switched off. */
  region: Loop | null;
  isOn: boolean;
  /** Where the deck is, having gone into the loop. */
  seconds: number;
}

/** What goes with one chunk of sound. */
export interface Moment {
  /** How many orders to play, pause, seek or loop had been obeyed. */
  orders: number;
  playing: boolean;
  seconds: number;
  /** The output's, then each source's. */
  peaks: Float32Array;
  /** Each has a source, a MIDI key and an amplitude for every partial. */
  columns: Float32Array[];
}

/** The first message to a worker. */
export type Job = { code: WebAssembly.Module; file: File } & (
  | { kind: "play" }
  | { kind: "survey" }
  | { kind: "chart" }
  | { kind: "export"; remix: Remix }
);

/** The later messages to a worker that plays. */
export type Order =
  | { kind: "connect"; speaker: MessagePort; sampleRate: number }
  | { kind: "remix"; remix: Remix }
  | { kind: "playing"; playing: boolean }
  | { kind: "seek"; seconds: number }
  | { kind: "loop"; edit: LoopEdit }
  | { kind: "beats"; beats: Beats };

/** From a worker. */
export type Report =
  | { kind: "progress"; share: number }
  | { kind: "opened"; song: Song; cover: Blob | null }
  | { kind: "moment"; moment: Moment }
  | { kind: "looping"; looping: Looping }
  | { kind: "dropout" }
  | { kind: "surveyed"; overview: Float32Array }
  | { kind: "charted"; beats: Beats }
  | { kind: "exported"; wav: Blob }
  | { kind: "failed"; message: string };

/** From the audio thread, when it has played a chunk. */
export interface Receipt {
  /** To be filled again. */
  chunk: Float32Array<ArrayBuffer>;
  /** Whether it came too late. */
  late: boolean;
}
