/** What the browser remembers of a draft's unfinished uploads, across reloads and for its other tabs. */
import { createStore, delMany, promisifyRequest, setMany } from "idb-keyval";

import type { Condition } from "../api/types";

export interface UploadNote {
  id: string;
  name: string;
  /** For a file from a folder. */
  path?: string;
  size: number;
  modified: number;
  url?: string;
  sent: number;
  /** Set once all is sent. It is what this computer found. */
  sha256?: string;
  /** The UUID of the draft's file that it is a newer version of. */
  replaces?: string;
  /** What was chosen for its folder while it was on its way. */
  access?: Condition;
  /** The tab that has it in hand, or had. */
  tab?: string;
}

const WRITTEN_AT_ONCE = 500;
/** Lets a stream of small files share their writes. */
const REST_MS = 50;

const database = createStore("accession", "uploads");

export class Notes {
  private readonly prefix: string;
  /** Nothing stands for a note to delete. */
  private readonly unwritten = new Map<string, UploadNote | undefined>();
  private writing: Promise<void> | undefined;

  constructor(scope: string) {
    this.prefix = `${scope}:upload:`;
    // An earlier release kept them in local storage, which holds too few, and blocks the page.
    const earlier = Object.keys(localStorage).filter((key) => key.startsWith(this.prefix));
    earlier.forEach((key) => this.keep(JSON.parse(localStorage.getItem(key) ?? "") as UploadNote));
    void this.written().then(() => earlier.forEach((key) => localStorage.removeItem(key)));
  }

  /** In the order in which they were picked. */
  async all(): Promise<UploadNote[]> {
    await this.written();
    const range = IDBKeyRange.bound(this.prefix, `${this.prefix}\uffff`);
    return database("readonly", (store) => promisifyRequest<UploadNote[]>(store.getAll(range))).catch(
      () => [],
    );
  }

  keep(note: UploadNote): void {
    this.queue(note, note);
  }

  drop(note: UploadNote): void {
    this.queue(note, undefined);
  }

  async written(): Promise<void> {
    await this.writing;
  }

  private queue({ id }: UploadNote, note: UploadNote | undefined): void {
    this.unwritten.set(this.prefix + id, note);
    this.writing ??= Promise.resolve().then(() => this.write());
  }

  private async write(): Promise<void> {
    while (this.unwritten.size > 0) {
      const [kept, dropped] = [[] as [string, UploadNote][], [] as string[]];
      for (const [key, note] of this.unwritten) {
        if (kept.length + dropped.length === WRITTEN_AT_ONCE) break;
        if (note) kept.push([key, note]);
        else dropped.push(key);
        this.unwritten.delete(key);
      }
      // Storage that is full or switched off costs only the resume after a reload; the upload goes on.
      await Promise.allSettled([setMany(kept, database), delMany(dropped, database)]);
      if (this.unwritten.size < WRITTEN_AT_ONCE) await new Promise((resolve) => setTimeout(resolve, REST_MS));
    }
    this.writing = undefined;
  }
}
