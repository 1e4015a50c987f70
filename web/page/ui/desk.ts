// All that is shown of one open song. It ties the controls to the player and to the link.

import type { Beats, LoopEdit, Looping, Moment, Song } from "../engine/messages.ts";
import type { Output } from "../engine/output.ts";
import { Player } from "../engine/player.ts";
import { isHeard, type Loop, type Remix, readLink, writeLink } from "../remix.ts";
import { fragment, setFragment } from "./address.ts";
import { darkScheme, sourceColour } from "./colours.ts";
import { clock, copyOf, find, setText } from "./dom.ts";
import { Mixer } from "./mixer.ts";
import { Picture } from "./picture.ts";
import { copyLink, exportRemix } from "./sharing.ts";
import { type Transport, Waveform } from "./waveform.ts";

/** A song that a worker has opened. */
export interface Opened {
  code: WebAssembly.Module;
  file: File;
  worker: Worker;
  song: Song;
  cover: Blob | null;
  /** Says when the song is closed. */
  signal: AbortSignal;
}

export class Desk implements Transport {
  readonly root = copyOf("#desk");
  private readonly opened: Opened;
  private readonly remix: Remix;
  private readonly player: Player;
  private readonly mixer: Mixer;
  private readonly waveform: Waveform;
  private readonly picture: Picture;
  private marked: Loop | null = null;
  private exporting: AbortController | null = null;
  private willDraw = false;

  constructor(opened: Opened, output: Output) {
    const { song, signal } = opened;
    const { root } = this;
    this.opened = opened;
    this.remix = readLink(fragment(), song.sources.length);
    this.player = new Player(opened.worker, output, this.remix);
    this.mixer = new Mixer(root, song.sources, this.remix, () => this.applyRemix());
    this.waveform = new Waveform(find(root, ".waveform", HTMLCanvasElement), song.seconds, this, () => this.redraw());
    this.picture = new Picture(find(root, ".picture canvas", HTMLCanvasElement));
    find(root, ".picture", HTMLElement).hidden = song.sources.length === 0;

    this.button("play").onclick = () => this.togglePlaying();
    this.button("loop").onclick = () => this.editLoop({ how: "switch", playhead: this.position() });
    this.button("reset").onclick = () => this.takeLink("");
    this.button("link").onclick = copyLink;
    this.button("export").onclick = () => this.export();
    addEventListener("keydown", (event) => this.press(event), { signal });
    addEventListener("hashchange", () => this.takeLink(fragment()), { signal });
    addEventListener("resize", () => this.redraw(), { signal });
    darkScheme.addEventListener("change", () => this.showRemix(), { signal });
    signal.addEventListener("abort", () => {
      this.exporting?.abort();
      this.player.setPlaying(false);
    });
    void this.showCredits();
    this.showRemix();
  }

  position(): number {
    return this.player.seconds;
  }

  region(): Loop | null {
    return this.marked;
  }

  isLooping(): boolean {
    return this.remix.loop !== null;
  }

  seek(seconds: number): void {
    this.player.seek(seconds);
    // The deck would play on past a loop that lies behind it.
    if (this.remix.loop && seconds >= this.remix.loop.end) {
      this.remix.loop = null;
      this.editLoop({ how: "switch", playhead: seconds });
    }
    this.redraw();
  }

  editLoop(edit: LoopEdit): void {
    this.player.editLoop(edit);
  }

  showLooping(looping: Looping): void {
    this.player.followLoop(looping);
    this.marked = looping.region;
    this.remix.loop = looping.isOn ? looping.region : null;
    this.applyRemix();
  }

  showBeats(beats: Beats): void {
    this.player.setBeats(beats);
    if (beats.beats.length > 0) return;
    Object.assign(this.button("click"), { disabled: true, title: "No beat can be heard in this song" });
    this.remix.click = false;
    this.showRemix();
  }

  showOverview(overview: Float32Array): void {
    this.waveform.setOverview(overview);
    this.redraw();
  }

  showMoment(moment: Moment): void {
    this.player.follow(moment);
    this.mixer.notePeaks(moment.peaks);
    for (const column of moment.columns) this.picture.push(column);
    this.redraw();
  }

  private button(name: string): HTMLButtonElement {
    return find(this.root, `button.${name}`, HTMLButtonElement);
  }

  private async showCredits(): Promise<void> {
    const { song, file, cover } = this.opened;
    const title = song.title?.trim() || file.name;
    document.title = `${title} · Inlay`;
    setText(find(this.root, ".title", HTMLElement), title);
    setText(find(this.root, ".artist", HTMLElement), song.artist ?? "");
    // Drawn as pixels, so that a cover can never be opened as a document of this site.
    const image = cover && (await createImageBitmap(cover).catch(() => null));
    if (!image) return;
    const canvas = find(this.root, ".cover", HTMLCanvasElement);
    const side = Math.min(image.width, image.height);
    const [left, top] = [(image.width - side) / 2, (image.height - side) / 2];
    canvas.getContext("2d")?.drawImage(image, left, top, side, side, 0, 0, canvas.width, canvas.height);
    image.close();
    canvas.hidden = false;
    this.redraw();
  }

  private togglePlaying(): void {
    this.player.setPlaying(!this.player.playing);
    this.draw();
  }

  private press(event: KeyboardEvent): void {
    const isTaken = event.target instanceof Element && event.target.matches("button, a, input[type=file]");
    if (event.key !== " " || isTaken) return;
    event.preventDefault();
    if (!event.repeat) this.togglePlaying();
  }

  /** The mixer holds on to the remix and its strips, so they are filled and not replaced. */
  private takeLink(fragment: string): void {
    const { strips, ...rest } = readLink(fragment, this.remix.strips.length);
    Object.assign(this.remix, rest);
    for (const [index, strip] of this.remix.strips.entries()) Object.assign(strip, strips[index]);
    this.editLoop({ how: "set", start: 0, end: 0, ...rest.loop });
    this.applyRemix();
  }

  private applyRemix(): void {
    this.player.setRemix(this.remix);
    setFragment(writeLink(this.remix));
    this.showRemix();
  }

  private showRemix(): void {
    this.mixer.showRemix();
    this.button("loop").setAttribute("aria-pressed", String(this.isLooping()));
    this.redraw();
  }

  private export(): void {
    if (this.exporting) return;
    const { code, file } = this.opened;
    this.exporting = new AbortController();
    this.button("export").setAttribute("aria-disabled", "true");
    exportRemix({ kind: "export", code, file, remix: this.remix }, this.exporting.signal, () => {
      this.exporting = null;
      this.button("export").removeAttribute("aria-disabled");
    });
  }

  private redraw(): void {
    if (this.willDraw) return;
    this.willDraw = true;
    requestAnimationFrame(() => {
      this.willDraw = false;
      this.draw();
    });
  }

  private draw(): void {
    const { remix, player } = this;
    const { song } = this.opened;
    const colours = song.sources.map((source, index) => {
      const strip = remix.strips[index];
      return strip && isHeard(strip, remix) ? sourceColour(source) : null;
    });
    this.picture.draw(colours);
    this.waveform.draw();
    this.mixer.drawMeters();
    this.button("play").setAttribute("aria-label", player.playing ? "Pause" : "Play");
    setText(find(this.root, ".time", HTMLElement), `${clock(player.seconds)} / ${clock(song.seconds)}`);
  }
}
