// A strip for each source, and one for the whole song. Each control edits the remix in place.

import type { Source } from "../engine/messages.ts";
import { clamp, FILTER, GAIN, isHeard, type Limits, PAN, PITCH, type Remix, SPEED, type Strip } from "../remix.ts";
import { sourceColour } from "./colours.ts";
import { copyOf, find, setText } from "./dom.ts";

/** A meter falls by this factor with each chunk of sound. */
const METER_FALL = 0.9;

const signed = (value: number, digits = 0) => `${value > 0 ? "+" : ""}${value.toFixed(digits)}`;
const decibels = (value: number) => (value > GAIN.least ? `${signed(value, 1)} dB` : "Off");
const side = (value: number) => (value === 0 ? "Centre" : `${Math.abs(value)} ${value < 0 ? "L" : "R"}`);
const semitones = (value: number) => `${signed(value)} st`;
const band = (value: number) => (value === 0 ? "Off" : `${value < 0 ? "LP" : "HP"} ${Math.abs(value)}`);
const percent = (value: number) => `${value} %`;

export class Mixer {
  private readonly remix: Remix;
  private readonly onEdit: () => void;
  /** Each brings one element up to date with the remix. */
  private readonly painters: (() => void)[] = [];
  /** The output's, then each source's. */
  private readonly meters: { bar: HTMLElement; level: number }[] = [];

  constructor(root: HTMLElement, sources: Source[], remix: Remix, onEdit: () => void) {
    this.remix = remix;
    this.onEdit = onEdit;
    const master = find(root, ".master", HTMLElement);
    this.addMeter(master);
    this.bindToggle(master, "click", remix, "Click");
    this.bindSlider(master, "volume", remix, GAIN, decibels, "Volume");
    this.bindSlider(master, "speed", remix, SPEED, percent, "Speed");
    this.bindSlider(master, "key", remix, PITCH, semitones, "Key");
    for (const [index, source] of sources.entries()) {
      const strip = remix.strips[index];
      if (strip) master.before(this.makeStrip(source, strip));
    }
  }

  showRemix(): void {
    for (const paint of this.painters) paint();
  }

  notePeaks(peaks: Float32Array): void {
    for (const [index, meter] of this.meters.entries()) {
      meter.level = Math.max(peaks[index] ?? 0, meter.level * METER_FALL);
    }
  }

  drawMeters(): void {
    for (const { bar, level } of this.meters) {
      const share = (20 * Math.log10(level) - GAIN.least) / (GAIN.most - GAIN.least);
      bar.style.transform = `scaleX(${clamp(share, 0, 1)})`;
    }
  }

  private makeStrip(source: Source, strip: Strip): HTMLElement {
    const row = copyOf("#strip");
    row.setAttribute("aria-label", source.name);
    const name = find(row, ".name", HTMLElement);
    name.textContent = name.title = source.name;
    this.addMeter(row);
    this.bindToggle(row, "solo", strip, `Solo ${source.name}`);
    this.bindToggle(row, "mute", strip, `Mute ${source.name}`);
    this.bindSlider(row, "gain", strip, GAIN, decibels, `Gain ${source.name}`);
    this.bindSlider(row, "pan", strip, PAN, side, `Pan ${source.name}`);
    this.bindSlider(row, "pitch", strip, PITCH, semitones, `Pitch ${source.name}`);
    this.bindSlider(row, "filter", strip, FILTER, band, `Filter ${source.name}`);
    this.painters.push(() => {
      row.style.setProperty("--source", sourceColour(source));
      row.classList.toggle("silent", !isHeard(strip, this.remix));
    });
    return row;
  }

  private addMeter(row: HTMLElement): void {
    this.meters.push({ bar: find(row, ".meter > *", HTMLElement), level: 0 });
  }

  private bindToggle<Field extends string>(
    row: HTMLElement,
    field: Field,
    owner: Record<NoInfer<Field>, boolean>,
    label: string,
  ): void {
    const button = find(row, `.${field}`, HTMLButtonElement);
    button.setAttribute("aria-label", label);
    button.onclick = () => {
      owner[field] = !owner[field];
      this.onEdit();
    };
    this.painters.push(() => button.setAttribute("aria-pressed", String(owner[field])));
  }

  private bindSlider<Field extends string>(
    row: HTMLElement,
    field: Field,
    owner: Record<NoInfer<Field>, number>,
    limits: Limits,
    describe: (value: number) => string,
    label: string,
  ): void {
    const input = find(row, `.${field} input`, HTMLInputElement);
    const reading = find(row, `.${field} .reading`, HTMLElement);
    Object.assign(input, { min: limits.least, max: limits.most, step: limits.step });
    input.setAttribute("aria-label", label);
    const set = (value: number) => {
      owner[field] = value;
      this.onEdit();
    };
    input.oninput = () => set(input.valueAsNumber);
    input.ondblclick = reading.onclick = () => set(limits.neutral);
    input.onkeydown = ({ key }) => {
      if (key === "Delete" || key === "Backspace") set(limits.neutral);
    };
    this.painters.push(() => {
      input.valueAsNumber = owner[field];
      input.setAttribute("aria-valuetext", describe(owner[field]));
      setText(reading, describe(owner[field]));
    });
  }
}
