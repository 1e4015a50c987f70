// Plays a song with every source shifted, and prints the load beside the command's. It needs Linux and GNU time.
//
//     npm run measure -- SONG

import { spawnSync } from "node:child_process";
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { INLAY, openStage } from "./browser.js";

const SHIFTS = [3, -5, 7, 4, -2, 12, -12, 5];
const SLOWDOWN = 4;
const PLAYING_SECONDS = 20;

/** Chromium's throttle reaches only the page's thread. This, put before the worker's script, slows the worker too. */
const SLOW_WORKER = `{
  const { set } = Object.getOwnPropertyDescriptor(MessagePort.prototype, "onmessage");
  Object.defineProperty(MessagePort.prototype, "onmessage", { set(handle) {
    set.call(this, (event) => {
      const start = performance.now();
      handle(event);
      const end = start + ${SLOWDOWN} * (performance.now() - start);
      while (performance.now() < end);
    });
  } });
}`;

const song = resolve(process.env.INIT_CWD ?? ".", process.argv[2] ?? "");
const stage = await openStage();

/** The CPU seconds so far of the threads, in the browser's pages, whose names start so. @param {string} name */
async function cpuSeconds(name) {
  const session = await stage.browser.newBrowserCDPSession();
  const { processInfo } = await session.send("SystemInfo.getProcessInfo");
  const pages = processInfo.filter(({ type }) => type === "renderer").map(({ id }) => `/proc/${id}/task`);
  const threads = pages.flatMap((tasks) => readdirSync(tasks).map((thread) => join(tasks, thread)));
  const named = threads.filter((thread) => readFileSync(join(thread, "comm"), "utf8").startsWith(name));
  return named.reduce(
    (sum, thread) => sum + Number.parseFloat(readFileSync(join(thread, "schedstat"), "utf8")) / 1e9,
    0,
  );
}

/** @param {number} slowdown */
async function play(slowdown) {
  const page = await stage.browser.newPage();
  await (await page.context().newCDPSession(page)).send("Emulation.setCPUThrottlingRate", { rate: slowdown });
  const shifts = SHIFTS.map((shift, index) => `pitch${index + 1}=${shift}`).join("&");
  await page.goto(`${stage.origin}/player/?src=../song#${shifts}`);
  await page.getByRole("button", { name: "Play", exact: true }).click();
  await page.getByText("0:02 /").waitFor();
  const before = await cpuSeconds("DedicatedWorker");
  await page.waitForTimeout(1000 * PLAYING_SECONDS);
  const share = ((await cpuSeconds("DedicatedWorker")) - before) / PLAYING_SECONDS;
  const dropouts = await page.evaluate(() => performance.getEntriesByName("dropout").length);
  await page.close();
  return `${(100 * share).toFixed(1)}% of a core, ${dropouts} dropouts`;
}

function native() {
  /** @type {{ frames: number, sample_rate: number, sources: { name: string }[] }} */
  const { frames, sample_rate, sources } = JSON.parse(stage.inlay("info", song, "--json").toString());
  const shifts = sources.map(({ name }, index) => `--pitch=${name}=${SHIFTS[index]}`);
  const words = ["-f", "%U", INLAY, "remix", song, "-qo", join(stage.folder, "native.wav"), ...shifts];
  const used = Number(spawnSync("time", words, { encoding: "utf8" }).stderr);
  return `${((100 * used * sample_rate) / frames).toFixed(1)}% of a core, ${sources.length} sources`;
}

try {
  copyFileSync(song, join(stage.folder, "song"));
  console.log(`inlay remix: ${native()}`);
  console.log(`The worker: ${await play(1)}`);
  console.log(`With the page slowed ${SLOWDOWN} times: ${await play(SLOWDOWN)}`);
  const worker = join(stage.folder, "player/worker.js");
  writeFileSync(worker, SLOW_WORKER + readFileSync(worker, "utf8"));
  console.log(`With the worker slowed too: ${await play(SLOWDOWN)}`);
} finally {
  await stage.close();
}
