// What the listener can set, and how a link holds it.

export interface Limits {
  least: number;
  most: number;
  step: number;
  neutral: number;
}

/** In decibels. The least is silence. */
export const GAIN: Limits = { least: -60, most: 12, step: 0.5, neutral: 0 };
/** In percent of the way from the middle to the right. */
export const PAN: Limits = { least: -100, most: 100, step: 5, neutral: 0 };
/** In semitones, for a source's pitch and for the key. Together they reach the renderer's two octaves. */
export const PITCH: Limits = { least: -12, most: 12, step: 1, neutral: 0 };
/** In percent of the way to the lowest low-pass, which is negative, or to the highest high-pass. */
export const FILTER: Limits = { least: -100, most: 100, step: 5, neutral: 0 };
/** In percent. */
export const SPEED: Limits = { least: 50, most: 150, step: 1, neutral: 100 };

export interface Strip {
  gain: number;
  pan: number;
  pitch: number;
  filter: number;
  solo: boolean;
  mute: boolean;
}

/** In seconds. */
export interface Loop {
  start: number;
  end: number;
}

export interface Remix {
  strips: Strip[];
  volume: number;
  speed: number;
  key: number;
  click: boolean;
  /** What repeats. */
  loop: Loop | null;
}

export function isHeard(strip: Strip, remix: Remix): boolean {
  return !strip.mute && strip.gain > GAIN.least && (strip.solo || !remix.strips.some((other) => other.solo));
}

export function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}

/** Reads the part of a link after its `#`. What is missing or makes no sense is neutral. */
export function readLink(fragment: string, sources: number): Remix {
  const fields = new URLSearchParams(fragment);
  const number = (name: string, limits: Limits) => {
    const value = Number.parseFloat(fields.get(name) ?? "");
    return Number.isFinite(value) ? clamp(value, limits.least, limits.most) : limits.neutral;
  };
  const strip = (place: number): Strip => ({
    gain: number(`gain${place}`, GAIN),
    pan: number(`pan${place}`, PAN),
    pitch: number(`pitch${place}`, PITCH),
    filter: number(`filter${place}`, FILTER),
    solo: fields.get(`solo${place}`) === "1",
    mute: fields.get(`mute${place}`) === "1",
  });
  const [start = 0, end = 0] = (fields.get("loop") ?? "").split("-").map(Number);
  return {
    strips: Array.from({ length: sources }, (_, index) => strip(index + 1)),
    volume: number("volume", GAIN),
    speed: number("speed", SPEED),
    key: number("key", PITCH),
    click: fields.get("click") === "1",
    loop: start < end ? { start, end } : null,
  };
}

/** The part of a link after its `#`. It names only what is not neutral. */
export function writeLink(remix: Remix): string {
  const fields = new URLSearchParams();
  const put = (name: string, value: number | boolean, neutral = 0) => {
    if (Number(value) !== neutral) fields.set(name, String(Number(value)));
  };
  for (const [index, strip] of remix.strips.entries()) {
    for (const [name, value] of Object.entries(strip)) put(`${name}${index + 1}`, value);
  }
  put("volume", remix.volume);
  put("speed", remix.speed, SPEED.neutral);
  put("key", remix.key);
  put("click", remix.click);
  const toMillisecond = (seconds: number) => Number(seconds.toFixed(3));
  if (remix.loop) fields.set("loop", `${toMillisecond(remix.loop.start)}-${toMillisecond(remix.loop.end)}`);
  return fields.toString();
}
