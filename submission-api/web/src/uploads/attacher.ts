/** Attaches finished uploads in batches. */
import type { Entry } from "./entry";
import type { UploadNote } from "./notes";

const AT_ONCE = 200;
/** While more are on their way, a batch waits this long for them. */
const GATHER_MS = 500;

export interface Outcomes {
  attached(entries: Entry[]): void;
  refused(entry: Entry, error: unknown): void;
}

export class Attacher {
  private isBusy = false;
  private lastStart = 0;
  private timer: number | undefined;

  /** `ready` holds those that wait to be attached, until `outcomes` takes them out. */
  constructor(
    private readonly ready: Set<Entry>,
    private readonly attach: (notes: UploadNote[]) => Promise<void>,
    private readonly outcomes: Outcomes,
  ) {}

  advance(isMoreComing: boolean): void {
    if (this.isBusy || this.ready.size === 0) return;
    const wait = isMoreComing && this.ready.size < AT_ONCE ? this.lastStart + GATHER_MS - Date.now() : 0;
    if (wait > 0) return void (this.timer ??= setTimeout(() => void this.run(), wait));
    void this.run();
  }

  private async run(): Promise<void> {
    clearTimeout(this.timer);
    [this.timer, this.isBusy, this.lastStart] = [undefined, true, Date.now()];
    const attached = await this.attachTogether([...this.ready].slice(0, AT_ONCE));
    this.isBusy = false;
    this.outcomes.attached(attached);
  }

  /** Returns those that it attached. */
  private async attachTogether(batch: Entry[]): Promise<Entry[]> {
    try {
      if (batch.length > 0) await this.attach(batch.map(({ note }) => note));
      return batch;
    } catch (error) {
      if (batch.length === 1) {
        batch.forEach((entry) => this.outcomes.refused(entry, error));
        return [];
      }
      // A patch is all or nothing, and one bad upload must not keep the others out.
      const half = batch.length >> 1;
      return [
        ...(await this.attachTogether(batch.slice(0, half))),
        ...(await this.attachTogether(batch.slice(half))),
      ];
    }
  }
}
