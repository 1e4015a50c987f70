// Serves a folder as plain files, to this machine alone. Run by itself, it serves the site.

import { fileURLToPath } from "node:url";
import { context } from "esbuild";
import { SITE } from "./paths.js";

/** @param {string} folder */
export async function serve(folder) {
  const server = await context({});
  const { port } = await server.serve({ servedir: folder, host: "127.0.0.1" });
  return { origin: `http://127.0.0.1:${port}`, stop: () => server.dispose() };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { origin } = await serve(SITE);
  console.log(`Open ${origin}/?src=${encodeURIComponent(process.argv[2] ?? "")} (Ctrl+C stops the server)`);
}
