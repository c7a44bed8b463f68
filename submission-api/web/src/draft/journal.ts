/** What the person has entered and the server does not have yet. It stays with the tab across a reload. */
import { session } from "../api/session";

export class Journal {
  private readonly prefix: string;

  constructor(scope: string) {
    this.prefix = `${scope}:`;
  }

  keys(): string[] {
    const own = Object.keys(sessionStorage).filter((key) => key.startsWith(this.prefix));
    return own.map((key) => key.slice(this.prefix.length));
  }

  read<T>(key: string): T | undefined {
    try {
      return JSON.parse(sessionStorage.getItem(this.prefix + key) ?? "") as T;
    } catch {
      return undefined;
    }
  }

  /** Nothing for `value` removes the entry. */
  write(key: string, value: unknown): void {
    try {
      if (value === undefined) sessionStorage.removeItem(this.prefix + key);
      else if (session.peek()) sessionStorage.setItem(this.prefix + key, JSON.stringify(value));
    } catch {
      // Storage is full. The save goes on, and the browser still asks before the page is left.
    }
  }

  clear(prefix = ""): void {
    for (const key of this.keys()) if (key.startsWith(prefix)) this.write(key, undefined);
  }
}
