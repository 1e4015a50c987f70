// A worker's entry. It does one job on one file: playing it, drawing its waveform, finding its beats or exporting it.

import type { Job, Order, Report } from "./messages.ts";
import { Module, Refusal, Topic } from "./module.ts";
import { Pump } from "./pump.ts";

const report: (report: Report) => void = (report) => self.postMessage(report);

let reportedPercent = -1;

function reportProgress(share: number): void {
  const percent = Math.floor(100 * share);
  if (percent !== reportedPercent) report({ kind: "progress", share });
  reportedPercent = percent;
}

/** A panic in a codec ends the instance, so every failure ends the job. */
function guarded(file: File, step: () => void): void {
  try {
    step();
  } catch (error) {
    const cause = error instanceof WebAssembly.RuntimeError ? "it is damaged, or too large for this device" : error;
    report({ kind: "failed", message: error instanceof Refusal ? error.message : `${file.name}: ${cause}` });
  }
}

function play(module: Module, file: File): void {
  module.file.onProgress = reportProgress;
  module.call((exports) => exports.open_song());
  const [cover] = module.delivered(Topic.Cover);
  report({ kind: "opened", song: JSON.parse(module.text(Topic.Song)), cover: cover ? new Blob([cover]) : null });
  module.file.onProgress = () => {};
  const pump = new Pump(module, report, (step) => guarded(file, step));
  self.onmessage = ({ data }: MessageEvent<Order>) => guarded(file, () => pump.obey(data));
}

function run(job: Job): void {
  const module = new Module(job.code, job.file, reportProgress);
  switch (job.kind) {
    case "play":
      play(module, job.file);
      break;
    case "survey":
      module.file.onProgress = reportProgress;
      module.call((exports) => exports.survey_song());
      report({ kind: "surveyed", overview: module.floats(Topic.Overview) });
      break;
    case "chart":
      module.call((exports) => exports.chart_song());
      report({ kind: "charted", beats: JSON.parse(module.text(Topic.Beats)) });
      break;
    case "export":
      module.setRemix(job.remix);
      module.call((exports) => exports.export_remix());
      report({ kind: "exported", wav: new Blob([module.output], { type: "audio/wav" }) });
      break;
  }
}

self.onmessage = ({ data }: MessageEvent<Job>) => guarded(data.file, () => run(data));
