// The page's address: `?src=` names the song, and what follows the `#` holds the remix.

/** Safari refuses more than 100 changes of address in 30 seconds, and a dragged slider would make more. */
const PAUSE_MILLISECONDS = 350;

let current = new URL(location.href);
let pausing = false;

addEventListener("hashchange", () => {
  current = new URL(location.href);
});

export function link(): string {
  return current.href;
}

export function songAddress(): string | null {
  return current.searchParams.get("src");
}

export function fragment(): string {
  return current.hash.slice(1);
}

export function setFragment(fragment: string): void {
  current.hash = fragment;
  show();
}

/** For a file from the listener's own device, which no link can name. */
export function forgetSongAddress(): void {
  current.searchParams.delete("src");
  show();
}

function show(): void {
  if (pausing || current.href === location.href) return;
  history.replaceState(null, "", current);
  pausing = true;
  setTimeout(() => {
    pausing = false;
    show();
  }, PAUSE_MILLISECONDS);
}
