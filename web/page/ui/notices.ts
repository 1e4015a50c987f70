// What the page is busy with, and what has gone wrong.

import { find, setText } from "./dom.ts";

const status = find(document, "#status", HTMLElement);
const progress = find(document, "#progress", HTMLProgressElement);
const alerts = find(document, "#alerts", HTMLElement);

export function say(text: string): void {
  setText(status, text);
  progress.hidden = true;
}

/** `share` is from 0 to 1, if it is known. */
export function sayBusy(text: string, share?: number): void {
  setText(status, text);
  progress.hidden = false;
  if (share === undefined) progress.removeAttribute("value");
  else progress.value = share;
}

/** Whether this is still the last thing said. Work in the background does not talk over what the listener has asked for. */
export function isSaying(text: string): boolean {
  return status.textContent === text;
}

/** Takes the place of the last alert. */
export function warn(message: string): void {
  const alert = document.createElement("p");
  alert.setAttribute("role", "alert");
  alert.textContent = message;
  alerts.replaceChildren(alert);
}

export function clearWarning(): void {
  alerts.replaceChildren();
}
