import { signal } from "@preact/signals";

/** The path under which a proxy serves the whole site, or "". */
export const PREFIX: string = document.documentElement.dataset.prefix ?? "";
export const SITE_NAME: string = document.documentElement.dataset.name ?? "";

function current(): string {
  const full = location.pathname;
  return (full.startsWith(PREFIX) ? full.slice(PREFIX.length) : full).replace(/\/+$/, "") || "/";
}

export const path = signal(current());

/** Changes the view without a reload, so uploads go on. One that `replaces` is not there for "Back". */
export function go(to: string, { replaces = false } = {}): void {
  history[replaces ? "replaceState" : "pushState"](null, "", PREFIX + to);
  path.value = current();
  scrollTo(0, 0);
}

addEventListener("popstate", () => (path.value = current()));
