// Starts workers, from the page.

import { download } from "./download.ts";
import type { Job, Report } from "./messages.ts";

let compiled: Promise<WebAssembly.Module> | null = null;

/** The module that every worker shares. A failure is not remembered, so that the next song tries again. */
export function moduleCode(): Promise<WebAssembly.Module> {
  const compile = async () => {
    const file = await download(new URL("inlay.wasm", import.meta.url));
    return WebAssembly.compile(await file.arrayBuffer()).catch(() => {
      throw new Error("This browser cannot run the player, which needs WebAssembly with SIMD. Please update it.");
    });
  };
  compiled ??= compile().catch((error) => {
    compiled = null;
    throw error;
  });
  return compiled;
}

/** Starts a job on a worker of its own, which ends with the job or when `signal` says. */
export function startJob(job: Job, signal: AbortSignal, onReport: (report: Report) => void): Worker {
  const worker = new Worker(new URL("worker.js", import.meta.url));
  const end = () => {
    worker.onmessage = null;
    worker.terminate();
    signal.removeEventListener("abort", end);
  };
  signal.addEventListener("abort", end);
  worker.onerror = () => onReport({ kind: "failed", message: `${job.file.name}: the player's worker did not start` });
  worker.onmessage = ({ data }: MessageEvent<Report>) => {
    if (["surveyed", "charted", "exported", "failed"].includes(data.kind)) end();
    onReport(data);
  };
  worker.postMessage(job);
  return worker;
}
