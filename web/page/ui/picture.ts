// The scrolling picture: every partial over time and pitch, in its source's colour. It follows the editor's.

import { clamp } from "../remix.ts";
import { freshCanvas } from "./dom.ts";

/** The deck makes 50 columns a second. */
const COLUMN_PIXELS = 2;
const MOST_COLUMNS = 800;
/** As MIDI keys: a little more than the piano has. */
const [LOWEST_KEY, HIGHEST_KEY] = [19, 113];
/** A partial is drawn as the continuation of one in the last column within this many semitones. */
const JOIN_SEMITONES = 0.7;

/** A partial in one column. */
interface Dash {
  source: number;
  /** Its key in the column before. */
  from: number;
  key: number;
  /** From 0 to 1. */
  strength: number;
}

/** From the top, between 0 and 1. */
const depthOf = (key: number) => (HIGHEST_KEY - key) / (HIGHEST_KEY - LOWEST_KEY);

export class Picture {
  private readonly canvas: HTMLCanvasElement;
  private readonly columns: Dash[][] = [];
  /** The newest columns, which are not on the canvas yet. */
  private undrawn = 0;
  /** The size and the colours that the canvas was drawn with. */
  private drawnAs = "";

  constructor(canvas: HTMLCanvasElement) {
    this.canvas = canvas;
    for (let octave = 1; octave <= 8; octave++) {
      const line = document.createElement("span");
      line.textContent = `C${octave}`;
      line.style.top = `${100 * depthOf(12 * (octave + 1))}%`;
      canvas.before(line);
    }
  }

  push(column: Float32Array): void {
    const [last = [], dashes] = [this.columns.at(-1), [] as Dash[]];
    for (let at = 0; at < column.length; at += 3) {
      const [source = 0, key = 0, amplitude = 0] = column.subarray(at, at + 3);
      const earlier = last.find((dash) => dash.source === source && Math.abs(dash.key - key) < JOIN_SEMITONES);
      const strength = clamp(1.25 + Math.log10(amplitude) / 2.6, 0, 1);
      dashes.push({ source, from: earlier?.key ?? key, key, strength });
    }
    if (this.columns.push(dashes) > MOST_COLUMNS) this.columns.shift();
    this.undrawn += 1;
  }

  /** `colours` has each source's, or null if it is not heard. What is already drawn is only moved along. */
  draw(colours: (string | null)[]): void {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const drawnAs = JSON.stringify([width, height, devicePixelRatio, colours]);
    const isFresh = drawnAs !== this.drawnAs;
    const count = Math.min(isFresh ? Math.ceil(width / COLUMN_PIXELS) : this.undrawn, this.columns.length);
    const pen = isFresh ? freshCanvas(canvas) : this.scroll(count * COLUMN_PIXELS);
    const boldness = clamp(height / 260, 0.7, 1.6);
    for (let age = 0; age < count; age++) {
      const x = width - age * COLUMN_PIXELS;
      for (const { source, from, key, strength } of this.columns.at(-1 - age) ?? []) {
        const colour = colours[source];
        pen.strokeStyle = colour ?? "grey";
        pen.globalAlpha = colour ? 0.4 + 0.6 * strength : 0.2;
        pen.lineWidth = boldness * (1 + 3.5 * strength ** 2);
        pen.beginPath();
        pen.moveTo(x - COLUMN_PIXELS, height * depthOf(from));
        pen.lineTo(x, height * depthOf(key));
        pen.stroke();
      }
    }
    [this.undrawn, this.drawnAs] = [0, drawnAs];
  }

  /** Moves by whole pixels of the device, since a fraction would blur the picture more each time. */
  private scroll(pixels: number): CanvasRenderingContext2D {
    const pen = this.canvas.getContext("2d") as CanvasRenderingContext2D;
    if (pixels === 0 || this.canvas.width === 0) return pen;
    pen.save();
    pen.resetTransform();
    [pen.globalAlpha, pen.globalCompositeOperation] = [1, "copy"];
    pen.drawImage(this.canvas, -Math.round(pixels * devicePixelRatio), 0);
    pen.restore();
    return pen;
  }
}
