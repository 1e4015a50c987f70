// Finds a Rust toolchain that can build for browsers, and gets one if there is none.

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { ROOT, TARGET } from "./paths.js";

export const WASM = "wasm32-unknown-unknown";
const CONDA_RUST = "1.96";
const CONDA_FOLDER = join(TARGET, "wasm-toolchain");
const DOWNLOAD_MILLISECONDS = 600_000;

/** @param {NodeJS.ProcessEnv} env */
function hasTarget(env) {
  const { stdout } = spawnSync("rustc", ["--print", "sysroot"], { cwd: ROOT, env, encoding: "utf8" });
  return Boolean(stdout) && existsSync(join(stdout.trim(), "lib/rustlib", WASM));
}

/** @param {string} program @param {string[]} words */
function succeeds(program, ...words) {
  return spawnSync(program, words, { cwd: ROOT, stdio: "inherit", timeout: DOWNLOAD_MILLISECONDS }).status === 0;
}

/** The environment in which `cargo` has the target: the user's own toolchain, or else conda-forge's. */
export function toolchainEnvironment() {
  const own = process.env;
  const conda = { ...own, PATH: join(CONDA_FOLDER, "bin") + delimiter + own.PATH };
  const found = [own, conda].find(hasTarget);
  if (found) return found;
  if (succeeds("rustup", "target", "add", WASM) && hasTarget(own)) return own;

  console.log(`rustup cannot add ${WASM}; trying micromamba.`);
  const packages = [`rust=${CONDA_RUST}`, `rust-std-${WASM}=${CONDA_RUST}`];
  if (succeeds("micromamba", "create", "-qy", "-p", CONDA_FOLDER, "-c", "conda-forge", ...packages)) return conda;
  throw new Error(`Install Rust's ${WASM} target, or put a toolchain that has it first on PATH.`);
}
