// Builds the site in target/web. `cargo xtask web` runs this. With `--quick` the module is fit only for the tests.

import { execFileSync } from "node:child_process";
import { copyFileSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { ROOT, SITE, TARGET } from "./paths.js";
import { toolchainEnvironment, WASM } from "./toolchain.js";

/** What a listener may have to download besides the song. */
const MOST_GZIPPED_BYTES = 900_000;

const isQuick = process.argv.includes("--quick");
const profile = isQuick ? "web-quick" : "web";

// The toolchain may not be the one that built the rest of the target folder.
const wasmFolder = join(TARGET, "wasm");
execFileSync(
  "cargo",
  [
    "rustc",
    "--locked",
    "--package=inlay-web",
    `--profile=${profile}`,
    `--target=${WASM}`,
    `--target-dir=${wasmFolder}`,
    "--",
    // The linker would otherwise pad every address to five bytes.
    "-Clink-arg=--compress-relocations",
  ],
  { cwd: ROOT, env: toolchainEnvironment(), stdio: "inherit" },
);

rmSync(SITE, { recursive: true, force: true });
await build({
  absWorkingDir: join(ROOT, "web/page"),
  entryPoints: ["index.html", "style.css", "main.ts", "engine/worker.ts", "engine/speaker.ts"],
  entryNames: "[name]",
  loader: { ".html": "copy" },
  bundle: true,
  format: "esm",
  minify: true,
  target: "es2022",
  outdir: SITE,
});
copyFileSync(join(wasmFolder, WASM, profile, "inlay_web.wasm"), join(SITE, "inlay.wasm"));
copyFileSync(join(ROOT, "assets/icon.svg"), join(SITE, "icon.svg"));

const bytes = readdirSync(SITE).reduce((sum, name) => sum + gzipSync(readFileSync(join(SITE, name))).length, 0);
if (!isQuick && bytes > MOST_GZIPPED_BYTES)
  throw new Error(`The site is ${bytes} bytes gzipped, over ${MOST_GZIPPED_BYTES}`);
console.log(`Wrote ${SITE}: ${Math.round(bytes / 1000)} kB gzipped`);
