// The page's end of a song that is playing in a worker.

import type { Remix } from "../remix.ts";
import type { Beats, LoopEdit, Looping, Moment, Order } from "./messages.ts";
import type { Output } from "./output.ts";

export class Player {
  playing = false;
  /** What is being heard, in seconds of the song. */
  seconds = 0;
  private readonly worker: Worker;
  private readonly output: Output;
  private orders = 0;

  constructor(worker: Worker, output: Output, remix: Remix) {
    this.worker = worker;
    this.output = output;
    this.setRemix(remix);
    if (remix.loop) this.editLoop({ how: "set", ...remix.loop });
    const speaker = output.newLine();
    this.order({ kind: "connect", speaker, sampleRate: output.sampleRate }, [speaker]);
  }

  setRemix(remix: Remix): void {
    this.order({ kind: "remix", remix });
  }

  setPlaying(playing: boolean): void {
    this.playing = playing;
    if (playing) this.output.wake();
    else this.output.rest();
    this.orders += 1;
    this.order({ kind: "playing", playing });
  }

  seek(seconds: number): void {
    this.seconds = seconds;
    this.orders += 1;
    this.order({ kind: "seek", seconds });
  }

  setBeats(beats: Beats): void {
    this.order({ kind: "beats", beats });
  }

  /** The worker answers with the loop that comes of it. */
  editLoop(edit: LoopEdit): void {
    this.orders += 1;
    this.order({ kind: "loop", edit });
  }

  /** While it plays, the next moment will say where it is. */
  followLoop({ seconds }: Looping): void {
    if (!this.playing) this.seconds = seconds;
  }

  /** Sound that was rendered before the last order says nothing of where the song is now. */
  follow(moment: Moment): void {
    if (moment.orders !== this.orders) return;
    this.seconds = moment.seconds;
    if (this.playing && !moment.playing) this.setPlaying(false);
  }

  private order(order: Order, transfer: Transferable[] = []): void {
    this.worker.postMessage(order, transfer);
  }
}
