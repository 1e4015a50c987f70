// Keeps the audio thread supplied. A few chunks go round between the two, and each is filled again as it comes back.
//
// The chunks in the round are the slack that absorbs a heavy frame or a busy device. They are also how long a control
// takes to be heard, so the round starts small and grows only when sound has come too late.

import { CHUNK_FRAMES, type Moment, type Order, type Receipt, type Report } from "./messages.ts";
import { type Module, Topic } from "./module.ts";

const FIRST_SLACK_SECONDS = 0.15;
const MOST_SLACK_SECONDS = 0.6;

export class Pump {
  private readonly module: Module;
  private readonly report: (report: Report) => void;
  private readonly guard: (step: () => void) => void;
  private speaker: MessagePort | null = null;
  private mostChunks = 0;
  /** One for each chunk in the round, the next to be heard first. */
  private readonly moments: Moment[] = [];
  private orders = 0;
  /** A jump has to read ahead afresh, so until this many more chunks have come back, a late one is no dropout. */
  private excused = 0;

  constructor(module: Module, report: (report: Report) => void, guard: (step: () => void) => void) {
    this.module = module;
    this.report = report;
    this.guard = guard;
  }

  obey(order: Order): void {
    switch (order.kind) {
      case "connect":
        this.connect(order.speaker, order.sampleRate);
        break;
      case "remix":
        this.module.setRemix(order.remix);
        break;
      case "beats":
        this.module.setBeats(order.beats);
        break;
      case "loop":
        this.report({ kind: "looping", looping: this.module.editLoop(order.edit) });
        this.countMove();
        break;
      case "playing":
        this.module.call((exports) => exports.set_playing(order.playing));
        this.countMove();
        break;
      case "seek":
        this.module.call((exports) => exports.seek(order.seconds));
        this.countMove();
        break;
    }
  }

  private countMove(): void {
    this.orders += 1;
    this.excuse();
  }

  private excuse(): void {
    this.excused = 2 * this.moments.length;
  }

  private connect(speaker: MessagePort, sampleRate: number): void {
    const chunksIn = (seconds: number) => Math.ceil((seconds * sampleRate) / CHUNK_FRAMES);
    this.speaker = speaker;
    this.mostChunks = chunksIn(MOST_SLACK_SECONDS);
    this.module.call((exports) => exports.start_player(sampleRate));
    speaker.onmessage = ({ data }: MessageEvent<Receipt>) => this.guard(() => this.receive(data));
    this.addChunks(chunksIn(FIRST_SLACK_SECONDS));
  }

  private addChunks(count: number): void {
    for (let added = 0; added < count && this.moments.length < this.mostChunks; added++) {
      this.send(new Float32Array(2 * CHUNK_FRAMES));
    }
  }

  private receive({ chunk, late }: Receipt): void {
    const moment = this.moments.shift();
    if (moment) this.report({ kind: "moment", moment });
    this.send(chunk);
    this.excused -= 1;
    if (late && moment?.playing && this.excused < 0) {
      this.report({ kind: "dropout" });
      this.addChunks(this.moments.length);
      this.excuse();
    }
  }

  private send(chunk: Float32Array<ArrayBuffer>): void {
    const { module } = this;
    const place = module.call((exports) => {
      exports.render(CHUNK_FRAMES);
      return { playing: exports.is_playing() !== 0, seconds: exports.position() };
    });
    const columns = module.delivered(Topic.Column).map((bytes) => new Float32Array(bytes));
    this.moments.push({ ...place, orders: this.orders, peaks: module.floats(Topic.Peaks), columns });
    chunk.set(module.floats(Topic.Audio));
    this.speaker?.postMessage(chunk, [chunk.buffer]);
  }
}
