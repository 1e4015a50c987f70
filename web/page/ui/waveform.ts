// The song's waveform: a click seeks, a drag loops, and as a slider it takes the arrow keys.

import type { LoopEdit } from "../engine/messages.ts";
import { clamp, type Loop } from "../remix.ts";
import { clock, freshCanvas } from "./dom.ts";

const BAR_PIXELS = 3;
/** A finger wanders this far in a tap. */
const TAP_PIXELS = 8;
const KEY_SECONDS: Record<string, number> = {
  ArrowLeft: -5,
  ArrowDown: -5,
  ArrowRight: 5,
  ArrowUp: 5,
  PageDown: -30,
  PageUp: 30,
  Home: -Infinity,
  End: Infinity,
};

/** As in the editor. */
const KEY_EDITS: Record<string, "start" | "end" | "switch"> = { a: "start", b: "end", l: "switch" };

export interface Transport {
  position(): number;
  /** The loop, even if it is switched off. */
  region(): Loop | null;
  isLooping(): boolean;
  seek(seconds: number): void;
  editLoop(edit: LoopEdit): void;
}

export class Waveform {
  private readonly canvas: HTMLCanvasElement;
  private readonly seconds: number;
  private readonly transport: Transport;
  private overview: Float32Array = new Float32Array();
  /** The overview at the canvas's width, from 0 to 1. */
  private bars: number[] = [];
  private drag: { fromX: number; loop: Loop | null } | null = null;

  constructor(canvas: HTMLCanvasElement, seconds: number, transport: Transport, redraw: () => void) {
    this.canvas = canvas;
    this.seconds = seconds;
    this.transport = transport;
    canvas.setAttribute("aria-valuemax", String(Math.floor(seconds)));
    canvas.onfocus = () => this.announce();
    canvas.onkeydown = (event) => this.press(event);
    canvas.onpointerdown = (event) => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      this.drag = { fromX: event.offsetX, loop: null };
    };
    canvas.onpointermove = ({ offsetX }) => {
      if (!this.drag || Math.abs(offsetX - this.drag.fromX) < TAP_PIXELS) return;
      const edges = [this.timeAt(this.drag.fromX), this.timeAt(offsetX)];
      this.drag.loop = { start: Math.min(...edges), end: Math.max(...edges) };
      redraw();
    };
    canvas.onpointerup = () => {
      if (this.drag?.loop) transport.editLoop({ how: "drag", ...this.drag.loop });
      else if (this.drag) transport.seek(this.timeAt(this.drag.fromX));
    };
    canvas.onlostpointercapture = () => {
      this.drag = null;
      redraw();
    };
  }

  setOverview(overview: Float32Array): void {
    this.overview = overview;
    this.bars = [];
  }

  draw(): void {
    const { canvas } = this;
    const [pen, style] = [freshCanvas(canvas), getComputedStyle(canvas)];
    const [width, height, position] = [canvas.clientWidth, canvas.clientHeight, this.transport.position()];
    const placeOf = (seconds: number) => (seconds / this.seconds) * width;
    const [played, coming] = [style.getPropertyValue("--accent"), style.getPropertyValue("--faint")];

    const loop = this.drag?.loop ?? this.transport.region();
    pen.fillStyle = style.getPropertyValue(this.drag?.loop || this.transport.isLooping() ? "--selection" : "--raised");
    if (loop) pen.fillRect(placeOf(loop.start), 0, placeOf(loop.end - loop.start), height);
    for (const [index, bar] of this.barsAcross(width).entries()) {
      const [x, size] = [index * BAR_PIXELS, Math.max(1, 0.9 * height * bar)];
      pen.fillStyle = x < placeOf(position) ? played : coming;
      pen.fillRect(x, (height - size) / 2, BAR_PIXELS - 1, size);
    }
    pen.fillStyle = style.color;
    pen.fillRect(clamp(placeOf(position) - 1, 0, width - 2), 0, 2, height);

    // A screen reader would say every change of a slider that has the focus.
    if (document.activeElement !== canvas) this.announce();
  }

  private announce(): void {
    const position = this.transport.position();
    this.canvas.setAttribute("aria-valuenow", String(Math.floor(position)));
    this.canvas.setAttribute("aria-valuetext", `${clock(position)} of ${clock(this.seconds)}`);
  }

  private barsAcross(width: number): number[] {
    const length = Math.floor(width / BAR_PIXELS);
    if (this.bars.length === length) return this.bars;
    const highest = (peaks: Float32Array) => peaks.reduce((most, peak) => Math.max(most, peak), 0);
    const [peaksPerBar, loudest] = [this.overview.length / length, highest(this.overview) || 1];
    const peaksOf = (bar: number) => this.overview.subarray(bar * peaksPerBar, Math.ceil((bar + 1) * peaksPerBar));
    this.bars = Array.from({ length }, (_, bar) => highest(peaksOf(bar)) / loudest);
    return this.bars;
  }

  private timeAt(x: number): number {
    return clamp(x / this.canvas.clientWidth, 0, 1) * this.seconds;
  }

  private press(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { transport, seconds } = this;
    const [playhead, step, how] = [transport.position(), KEY_SECONDS[event.key], KEY_EDITS[event.key.toLowerCase()]];
    if (step) transport.seek(clamp(playhead + step, 0, seconds));
    else if (how) transport.editLoop({ how, playhead });
    else return;
    event.preventDefault();
    this.announce();
  }
}
