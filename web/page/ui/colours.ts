// The sources' colours.

import type { Source } from "../engine/messages.ts";

export const darkScheme = matchMedia("(prefers-color-scheme: dark)");

/** A colour from a file, moved towards the text's if it would vanish on the background. */
export function sourceColour({ colour }: Source): string {
  const [red, green, blue] = colour;
  const brightness = (0.299 * red + 0.587 * green + 0.114 * blue) / 255;
  const [towards, share] = darkScheme.matches ? [255, 0.42 - brightness] : [0, brightness - 0.55];
  return `rgb(${colour.map((value) => Math.round(value + (towards - value) * Math.max(share, 0))).join()})`;
}
