// Reads a file from any position without waiting for a promise, and holds only a few pages of it.

declare class FileReaderSync {
  readAsArrayBuffer(blob: Blob): ArrayBuffer;
}

/** Each page costs a round trip to the browser's own process. */
const PAGE_BYTES = 1 << 19;
/** Enough for the audio and the embedded stems at both ends of a loop. */
const MOST_PAGES = 12;

export class Pages {
  /** Told where each newly read page starts, from 0 to 1. That is the progress of a call that cannot say its own. */
  onProgress = (_share: number) => {};
  private readonly file: Blob;
  /** By where they start. The most lately used is last. */
  private readonly pages = new Map<number, Uint8Array>();

  constructor(file: Blob) {
    this.file = file;
  }

  /** Fills some of `into`, and says how much: nothing at the end, and null if the file can no longer be read. */
  read(position: number, into: Uint8Array): number | null {
    if (position >= this.file.size) return 0;
    const offset = position % PAGE_BYTES;
    const bytes = this.page(position - offset)?.subarray(offset, offset + into.length);
    if (bytes) into.set(bytes);
    return bytes?.length ?? null;
  }

  private page(start: number): Uint8Array | null {
    const page = this.pages.get(start) ?? this.load(start);
    this.pages.delete(start);
    if (page) this.pages.set(start, page);
    const [oldest = 0] = this.pages.keys();
    if (this.pages.size > MOST_PAGES) this.pages.delete(oldest);
    return page;
  }

  private load(start: number): Uint8Array | null {
    this.onProgress(start / this.file.size);
    try {
      return new Uint8Array(new FileReaderSync().readAsArrayBuffer(this.file.slice(start, start + PAGE_BYTES)));
    } catch {
      return null;
    }
  }
}
