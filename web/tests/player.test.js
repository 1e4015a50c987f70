// The built site in Chromium, used by the names that a screen reader says, and held against the command.

import assert from "node:assert/strict";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { openStage } from "../scripts/browser.js";
import { ROOT } from "../scripts/paths.js";
import { findIn, listenIn, readWav, sdr } from "./audio.js";

/** @typedef {import("playwright-core").Page} Page */

const SONG = "?src=../demo/mix.wav";
const RATE = 44_100;
/** The quick build on a busy machine is slow to export. */
const PATIENCE_MILLISECONDS = 120_000;

const stage = await openStage();
after(stage.close);
stage.inlay("demo");
const path = (/** @type {string} */ name) => join(stage.folder, name);

/**
 * A test on a page that may throw nothing and ask no other site.
 * @param {string} name @param {string} query @param {(page: Page) => Promise<void>} steps
 * @param {import("playwright-core").BrowserContextOptions} [device]
 */
function onPage(name, query, steps, device) {
  test(name, async () => {
    const page = await stage.browser.newPage(device);
    page.setDefaultTimeout(PATIENCE_MILLISECONDS);
    /** @type {string[]} */
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("request", (request) => new URL(request.url()).origin === stage.origin || faults.push(request.url()));
    await page.addInitScript(listenIn);
    await page.goto(`${stage.origin}/player/${query}`);
    await steps(page).finally(() => page.close());
    assert.deepEqual(faults, []);
  });
}

/** @param {Page} page @param {string} name */
const button = (page, name) => page.getByRole("button", { name, exact: true });
/** @param {Page} page @param {string} name */
const slider = (page, name) => page.getByRole("slider", { name, exact: true });
/** @param {Page} page @param {Record<string, string>} values */
async function setSliders(page, values) {
  for (const [name, value] of Object.entries(values)) await slider(page, name).fill(value);
}
/** Looks at the clock in every frame, where a locator could miss a whole second. @param {Page} page @param {number} seconds */
const reach = (page, seconds) =>
  page.waitForFunction((time) => document.body.textContent?.includes(time), `0:${String(seconds).padStart(2, "0")} /`);

/** Waits for unbroken sound, and gives it. @param {Page} page @returns {Promise<number[]>} */
async function listen(page) {
  const sound = "(samples => !samples.includes(0) && samples.some(x => x > 0.02) && samples)(heard())";
  return (await page.waitForFunction(sound)).jsonValue();
}

/** Checks the export against `inlay remix`. @param {Page} page @param {string} song @param {string} options */
async function assertExportEquals(page, song, options, leastDecibels = 80) {
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Export remix").click()]);
  stage.inlay("remix", song, "-fo", "native.wav", ...options.split(" "));
  const [native, exported] = [readWav(path("native.wav")), readWav(await download.path())];
  assert.equal(exported.length, native.length);
  assert.ok(sdr(native, exported) >= leastDecibels, `${sdr(native, exported)} dB`);
}

onPage("a solo is the stem that the command decodes, from where the waveform was clicked", SONG, async (page) => {
  await button(page, "Solo keys").click();
  await slider(page, "Position").click();
  await button(page, "Play").click();
  await reach(page, 11);
  assert.ok(findIn(readWav(path("demo/stems/keys.wav")).subarray(2 * 10 * RATE), await listen(page)) >= 0);
  await button(page, "Pause").click();
  await page.waitForFunction("heard().every(x => x === 0)");
});

onPage("a drag loops whole bars, and the loop can be switched off and on", SONG, async (page) => {
  /** @type {{ downbeats: number[] }} */
  const { downbeats } = JSON.parse(stage.inlay("beats", "demo/mix.wav", "--json").toString());
  const [start = 0, end = 0] = downbeats.filter((seconds) => seconds > 4);
  await page.getByText("4 stems found.", { exact: true }).waitFor();
  const waveform = slider(page, "Position");
  const width = (await waveform.boundingBox())?.width ?? 0;
  const at = (/** @type {number} */ seconds) => ({ x: (width * seconds) / 20, y: 20 });
  await waveform.dragTo(waveform, { sourcePosition: at(start + 0.4), targetPosition: at(end + 0.4) });
  await page.waitForURL(/#loop=/);
  const link = page.url();
  const [from = 0, to = 0] = link.split("#loop=")[1]?.split("-").map(Number) ?? [];
  assert.ok(Math.abs(from - start) + Math.abs(to - end) < 0.01, `${link} is not ${start} to ${end}`);

  await button(page, "Play").click();
  for (const seconds of [start + 2, start + 1, start + 2]) await reach(page, Math.floor(seconds));
  await button(page, "Loop").click();
  await reach(page, Math.ceil(end));
  await waveform.press("l");
  await page.waitForURL(link);
});

onPage("the keyboard seeks and plays, and the end of the song stops it", SONG, async (page) => {
  for (const key of ["End", "ArrowLeft"]) await slider(page, "Position").press(key);
  await reach(page, 15);
  for (const key of ["End", "Space"]) await slider(page, "Position").press(key);
  await reach(page, 0);
  await button(page, "Play").waitFor();
});

onPage("the link holds the remix, and its export is the command's", SONG, async (page) => {
  await button(page, "Mute bass").click();
  await button(page, "Click").click();
  await setSliders(page, { "Gain keys": "-6", "Filter keys": "-40", "Pan lead": "-50" });
  await page.waitForURL(/#mute2=1&gain3=-6&filter3=-40&pan4=-50&click=1$/);
  await page.reload();
  assert.equal(await slider(page, "Gain keys").getAttribute("aria-valuetext"), "-6.0 dB");
  const options = "--mute bass --gain keys=-6 --filter keys=-0.4 --pan lead=-0.5 --click";
  await assertExportEquals(page, "demo/mix.wav", options);
});

// Two FFTs round differently, which gives a few moved partials other phases. A wrong pitch or speed would be near 0 dB.
onPage("a moved remix is in the link too, and its export is close to the command's", SONG, async (page) => {
  await setSliders(page, { "Pitch lead": "3", Speed: "125", Key: "2" });
  await page.waitForURL(/#pitch4=3&speed=125&key=2$/);
  await page.reload();
  const options = "--pitch lead=3 --stretch all=0.8 --pitch all=2 --pitch drums=-2";
  await assertExportEquals(page, "demo/mix.wav", options, 20);
});

onPage("files of each format version give the stems that the command does", "", async (page) => {
  for (const name of ["marked-16.flac", "marked-24.flac", "v2-mono-96.flac"]) {
    const song = join(ROOT, "cli/tests/vectors", name);
    await page.locator("input[type=file]").setInputFiles(song);
    await page.getByRole("heading", { name: name.replace(".flac", "") }).waitFor();
    await button(page, "Mute drums").click();
    await assertExportEquals(page, song, "--mute drums");
  }
});

onPage(
  "nonsense in a link is neutral or held in range",
  `${SONG}#gain1=NaN&speed=1e9&loop=x-1&solo9=1`,
  async (page) => {
    assert.equal(await slider(page, "Gain drums").inputValue(), "0");
    assert.equal(await slider(page, "Speed").inputValue(), "150");
    assert.equal(await button(page, "Loop").getAttribute("aria-pressed"), "false");
  },
);

onPage(
  "an MP3 with stems inside fits a phone, and markup in its names stays text",
  "",
  async (page) => {
    const name = `<b>bass${"s".repeat(60)}`;
    copyFileSync(path("demo/original/bass.wav"), path(`${name}.wav`));
    const stems = [`${name}.wav`, ...["drums", "keys", "lead"].map((stem) => `demo/original/${stem}.wav`)];
    stage.inlay("remix", "demo/mix.wav", "-o", "master.mp3");
    stage.inlay("encode", ...stems, "--master", "master.mp3", "-o", "song.mp3", "--kbps", "128");
    await page.getByLabel("Open a song").setInputFiles(path("song.mp3"));
    await button(page, `Mute ${name}`).tap();
    assert.equal(await page.getByText(name).count(), 1);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= 375));
    await assertExportEquals(page, "song.mp3", `--mute ${name}`);
  },
  { viewport: { width: 375, height: 700 }, hasTouch: true },
);

onPage("each failure names the file and the cause, and a dropped song then opens", "?src=gone.flac", async (page) => {
  const alert = (/** @type {RegExp} */ text) => page.getByRole("alert").getByText(text).waitFor();
  await alert(/gone\.flac: .* 404/);
  writeFileSync(path("notes.txt"), "not audio");
  await page.getByLabel("Open a song").setInputFiles(path("notes.txt"));
  await alert(/notes\.txt: this is not audio/);
  await page.getByLabel("Open a song").setInputFiles(path("demo/original/keys.wav"));
  await alert(/keys\.wav: no stems found/);

  const dataTransfer = await page.evaluateHandle(
    (base64) => {
      const drop = new DataTransfer();
      drop.items.add(new File([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], "dropped.wav"));
      return drop;
    },
    readFileSync(path("demo/mix.wav")).toString("base64"),
  );
  await page.dispatchEvent("main", "drop", { dataTransfer });
  await page.getByRole("heading", { name: "dropped.wav" }).waitFor();
  assert.equal(await page.getByRole("alert").count(), 0);
  await button(page, "Play").click();
  await reach(page, 1);
  stage.inlay("remix", "demo/mix.wav", "-o", "whole.wav");
  assert.ok(findIn(readWav(path("whole.wav")), await listen(page)) >= 0);
});
