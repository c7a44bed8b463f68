/** What the page knows of a draft's stored files: their totals, their access, and the top of their tree. */
import { batch, signal } from "@preact/signals";

import type { CallOptions } from "../api/client";
import { persist } from "../api/http";
import { loadTree } from "../api/tree";
import type { Condition, FileTree } from "../api/types";

/** While files keep arriving, each look at them waits this much longer than the last, up to a limit. */
const GAP_STEP_MS = 400;
const LONGEST_GAP_MS = 20_000;

export class StoredFiles {
  readonly root;
  /** Rises with each new `root`. Lists of deeper folders then read themselves again. */
  readonly revision = signal(0);
  /** These count changes: all that are known, those up to the last that was no mere addition, those shown. */
  private known = 0;
  private edited = 0;
  private shown = 0;
  private loading: Promise<void> | undefined;
  private timer: number | undefined;
  private lastLook = 0;
  private gap = 0;

  constructor(
    private readonly item: string,
    root: FileTree,
  ) {
    this.root = signal(root);
  }

  /** Each list of conditions that some file has. */
  accesses(): Condition[][] {
    return this.root.value.access.map(({ accessConditions }) => accessConditions);
  }

  /** Files may have been edited or removed, here or elsewhere. */
  outdate(): void {
    this.edited = ++this.known;
    this.catchUp();
  }

  /** This page has added files. A long upload would otherwise fetch the list anew for each batch. */
  expectMore(): void {
    this.known++;
    this.timer ??= setTimeout(
      () => {
        this.gap = Math.min(LONGEST_GAP_MS, this.gap + GAP_STEP_MS);
        this.look();
      },
      Math.max(0, this.lastLook + this.gap - Date.now()),
    );
  }

  /** Shows what is known to have changed, without waiting for more. */
  catchUp(): void {
    this.gap = 0;
    this.look();
  }

  /** Resolves once `root` shows all changes but this page's latest additions. */
  async current(options?: CallOptions): Promise<void> {
    while (this.shown < this.edited) await this.load(options);
  }

  private look(): void {
    clearTimeout(this.timer);
    [this.timer, this.lastLook] = [undefined, Date.now()];
    const wanted = this.known;
    const reach = async (): Promise<void> => {
      while (this.shown < wanted) await this.load();
    };
    // What lasts is the loss of the whole draft, and its store tells of that.
    persist(reach).catch(() => undefined);
  }

  private load(options?: CallOptions): Promise<void> {
    const known = this.known;
    return (this.loading ??= loadTree(this.item, {}, options)
      .then((root) =>
        batch(() => {
          this.shown = known;
          this.root.value = root;
          this.revision.value++;
        }),
      )
      .finally(() => (this.loading = undefined)));
  }
}
