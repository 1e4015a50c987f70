// The site in Chromium, beside a folder of songs that the command has made. The tests and the measurement use it.

import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { chromium } from "playwright-core";
import { SITE, TARGET } from "./paths.js";
import { serve } from "./serve.js";

export const INLAY = resolve(process.env.INLAY ?? join(TARGET, "release/inlay"));

/** These keep the browser from calling home. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const places = ["chromium", "google-chrome"].flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = process.env.CHROMIUM ?? places.find((place) => existsSync(place));
  if (!found) throw new Error("Install Chromium, or set CHROMIUM to its path.");
  return found;
}

/** The site is in a subfolder, `player`, of a scratch folder that is served as plain files. */
export async function openStage() {
  const folder = mkdtempSync(join(tmpdir(), "inlay-web-"));
  cpSync(SITE, join(folder, "player"), { recursive: true });
  const browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS });
  const { origin, stop } = await serve(folder);
  return {
    folder,
    origin,
    browser,
    /** Runs the command in the folder. @param {string[]} words */
    inlay: (...words) => execFileSync(INLAY, words, { cwd: folder, stdio: "pipe" }),
    async close() {
      await Promise.all([browser.close(), stop()]);
      rmSync(folder, { recursive: true });
    },
  };
}
