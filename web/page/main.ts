// The page's entry: takes a song from the link, the file input or a drop, and opens it in place of the last.

import { download, fileNameOf } from "./engine/download.ts";
import { moduleCode, startJob } from "./engine/jobs.ts";
import type { Report } from "./engine/messages.ts";
import { Output } from "./engine/output.ts";
import { forgetSongAddress, setFragment, songAddress } from "./ui/address.ts";
import { Desk, type Opened } from "./ui/desk.ts";
import { find } from "./ui/dom.ts";
import { clearWarning, isSaying, say, sayBusy, warn } from "./ui/notices.ts";

const main = find(document, "main", HTMLElement);
const welcome = find(main, ".welcome", HTMLElement);
const chooser = find(document, "input[type=file]", HTMLInputElement);

/** Ends all that belongs to the current song. */
let closer = new AbortController();
let output: Promise<Output> | null = null;
let hasShownSong = false;

function close(): void {
  closer.abort();
  closer = new AbortController();
  document.title = "Inlay";
  main.replaceChildren(welcome);
  clearWarning();
  say("");
}

function fail(error: unknown, signal: AbortSignal): void {
  if (signal.aborted) return;
  close();
  warn(error instanceof Error ? error.message : String(error));
}

async function openAddress(address: string): Promise<void> {
  const { signal } = closer;
  try {
    if (!URL.canParse(address, location.href)) throw new Error(`${address}: this is not a web address`);
    const url = new URL(address, location.href);
    const showProgress = (share?: number) => sayBusy(`Downloading ${fileNameOf(url)}…`, share);
    showProgress();
    const [file] = await Promise.all([download(url, signal, showProgress), moduleCode()]);
    await open(file, signal);
  } catch (error) {
    fail(error, signal);
  }
}

function openChosen(file: File | undefined): void {
  if (!file) return;
  close();
  // A link's settings wait for the first song, and do not carry over to the next.
  if (hasShownSong) setFragment("");
  forgetSongAddress();
  const { signal } = closer;
  open(file, signal).catch((error) => fail(error, signal));
}

async function open(file: File, signal: AbortSignal): Promise<void> {
  const showProgress = (share?: number) => sayBusy(`Looking for stems in ${file.name}…`, share);
  showProgress();
  const code = await moduleCode();
  signal.throwIfAborted();
  let desk: Desk | null = null;
  const opened = await new Promise<Opened>((resolve) => {
    const worker = startJob({ kind: "play", code, file }, signal, (report) => {
      if (report.kind === "progress") showProgress(report.share);
      if (report.kind === "opened") resolve({ code, file, worker, signal, song: report.song, cover: report.cover });
      if (report.kind === "moment") desk?.showMoment(report.moment);
      if (report.kind === "looping") desk?.showLooping(report.looping);
      if (report.kind === "dropout") performance.mark("dropout");
      if (report.kind === "failed") fail(report.message, signal);
    });
  });
  output ??= Output.open(opened.song.sampleRate).catch((error) => {
    output = null;
    throw error;
  });
  const ready = await output;
  signal.throwIfAborted();
  desk = new Desk(opened, ready);
  show(desk, opened);
}

/** The song can already be played. Its waveform and then its beats follow, from workers of their own. */
function show(desk: Desk, { code, file, song, signal }: Opened): void {
  hasShownSong = true;
  main.replaceChildren(desk.root);
  const count = song.sources.length;
  const summary = count > 0 ? `${count} ${count === 1 ? "stem" : "stems"} found.` : "Only speed and key can change.";
  if (song.trouble) warn(`${file.name}: ${song.trouble}`);
  const [reading, counting] = [`${summary} Drawing the waveform…`, `${summary} Finding the beats…`];
  sayBusy(reading);
  const follow = (busy: string) => (report: Report) => {
    if (report.kind === "failed") warn(report.message);
    if (report.kind === "charted") desk.showBeats(report.beats);
    if (report.kind === "surveyed") {
      desk.showOverview(report.overview);
      startJob({ kind: "chart", code, file }, signal, follow(counting));
    }
    if (!isSaying(busy)) return;
    if (report.kind === "progress") sayBusy(busy, report.share);
    else if (report.kind === "surveyed") sayBusy(counting);
    else say(summary);
  };
  startJob({ kind: "survey", code, file }, signal, follow(reading));
}

chooser.onchange = () => {
  openChosen(chooser.files?.[0]);
  // So that the same file can be chosen again.
  chooser.value = "";
};
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  openChosen(event.dataTransfer?.files[0]);
});

const address = songAddress();
if (address) void openAddress(address);
