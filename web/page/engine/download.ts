// Fetches a file as its bytes.

/** The bytes go to the browser in parts of this size, so that it may keep them on disk. */
const PART_BYTES = 8 << 20;

export function fileNameOf(url: URL): string {
  const name = url.pathname.split("/").findLast(Boolean) ?? url.host;
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

/** `onProgress` is told the share that has come, if the server says how much there is. An error names the file. */
export async function download(url: URL, signal?: AbortSignal, onProgress?: (share: number) => void): Promise<File> {
  const name = fileNameOf(url);
  const fail = (cause: string): never => {
    throw new Error(`${name}: the download failed: ${cause}`);
  };
  const sharing = url.origin === location.origin ? "" : ", or does not let other sites read it (CORS)";
  const response = await fetch(url, { signal: signal ?? null }).catch(() =>
    fail(`the server cannot be reached${sharing}`),
  );
  if (!response.ok) fail(`the server answered ${response.status} ${response.statusText}`.trim());

  const length = Number(response.headers.get("Content-Length"));
  const reader = response.body?.getReader();
  let parts: BlobPart[] = [];
  let [received, handedOver] = [0, 0];
  while (reader) {
    const { value } = await reader.read().catch(() => fail("the connection was lost"));
    if (!value) break;
    parts.push(value);
    received += value.length;
    if (received - handedOver >= PART_BYTES) [parts, handedOver] = [[new Blob(parts)], received];
    if (length > 0) onProgress?.(Math.min(received / length, 1));
  }
  return new File(parts, name);
}
