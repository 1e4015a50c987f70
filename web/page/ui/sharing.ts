// The two ways for a remix to leave the page: as a link, and as a file.

import { startJob } from "../engine/jobs.ts";
import type { Job } from "../engine/messages.ts";
import { link, songAddress } from "./address.ts";
import { say, sayBusy, warn } from "./notices.ts";

/** A browser reads a download's bytes some time after the click. */
const DOWNLOAD_MILLISECONDS = 60_000;

export async function copyLink(): Promise<void> {
  try {
    await navigator.clipboard.writeText(link());
    say(songAddress() ? "Link copied." : "Link copied. It holds the settings only, so send the file with it.");
  } catch {
    say(`Copy this link: ${link()}`);
  }
}

/** `onEnd` is called once the file is saved, or cannot be. */
export function exportRemix(job: Job & { kind: "export" }, signal: AbortSignal, onEnd: () => void): void {
  const name = `${job.file.name.replace(/\.[^.]*$/, "")} remix.wav`;
  sayBusy("Exporting…");
  startJob(job, signal, (report) => {
    if (report.kind === "progress") return sayBusy("Exporting…", report.share);
    if (report.kind === "exported") save(report.wav, name);
    if (report.kind === "failed") warn(report.message);
    say(report.kind === "exported" ? `Exported ${name}.` : "Nothing was exported.");
    onEnd();
  });
}

function save(file: Blob, name: string): void {
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
}
