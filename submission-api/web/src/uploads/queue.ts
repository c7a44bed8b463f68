/** A draft's uploads, from being picked to being attached. */
import { computed, signal } from "@preact/signals";

import { bytes, explain } from "../format";
import type { Notes, UploadNote } from "./notes";
import type { Picked } from "./picking";
import { terminate, transfer } from "./transfer";

/** Browsers open six connections to a host, and the API needs some. */
const AT_ONCE = 3;
const ATTACHED_AT_ONCE = 200;
const TICK_MS = 500;
const STALL_TICKS = 12;

/** "interrupted": known from before a reload, and waiting for its file to be picked again. */
export type Stage =
  "waiting" | "sending" | "retrying" | "paused" | "attaching" | "interrupted" | "failed" | "refused";

/** A smoothed speed in bytes a second. It is 0 after a stall, when any time left would be a guess. */
class Speed {
  readonly now = signal(0);
  private stillTicks = 0;

  tick(moved: number, isRunning: boolean): void {
    const [latest, before] = [(Math.max(0, moved) * 1000) / TICK_MS, this.now.peek()];
    this.stillTicks = moved > 0 ? 0 : this.stillTicks + 1;
    if (!isRunning || this.stillTicks >= STALL_TICKS) this.now.value = 0;
    else this.now.value = before === 0 ? latest : 0.8 * before + 0.2 * latest;
  }
}

export class Entry {
  readonly stage = signal<Stage>("waiting");
  readonly problem = signal("");
  /** These two follow the transfer at each tick, so that a fast one does not flood the page. */
  readonly sent;
  readonly speed = new Speed();
  running?: AbortController;

  constructor(
    readonly note: UploadNote,
    public file?: File,
  ) {
    this.sent = signal(note.sent);
  }

  is(...stages: Stage[]): boolean {
    return stages.includes(this.stage.value);
  }

  fail(problem: string, stage: Stage = "failed"): void {
    this.problem.value = problem;
    this.stage.value = stage;
  }
}

function identity({ name, size, modified }: UploadNote): string {
  return JSON.stringify([name, size, modified]);
}

export class UploadQueue {
  readonly entries = signal<Entry[]>([]);
  /** The bytes of this round of uploads that are attached already. */
  readonly doneBytes = signal(0);
  readonly isMoving = computed(() =>
    this.entries.value.some((entry) => entry.is("waiting", "sending", "retrying", "attaching")),
  );
  /** Entries whose file would be missing from a deposit made now. */
  readonly unfinished = computed(() => this.entries.value.filter((entry) => !entry.is("refused")));
  readonly speed = new Speed();
  private movedSinceTick = 0;
  private ticker: number | undefined;
  private isAttaching = false;
  private serial = 0;

  constructor(
    private readonly endpoint: string,
    private readonly notes: Notes,
    private readonly attach: (urls: string[]) => Promise<void>,
  ) {
    this.entries.value = notes.uploads().map((note) => new Entry(note));
    for (const entry of this.entries.value) {
      entry.stage.value = entry.note.url && entry.note.sent >= entry.note.size ? "attaching" : "interrupted";
    }
    queueMicrotask(() => this.advance());
  }

  add(files: Picked[], maxSize: number): void {
    const known = new Map<string, Entry[]>();
    for (const entry of this.unfinished.value)
      known.set(identity(entry.note), [...(known.get(identity(entry.note)) ?? []), entry]);
    const added: Entry[] = [];
    for (const { file, path } of files) {
      const id = `${Date.now()}-${String(this.serial++).padStart(6, "0")}`;
      const note = { id, name: file.name, path, size: file.size, modified: file.lastModified, sent: 0 };
      // A file that came in a folder may be picked again alone.
      const twins = known.get(identity(note)) ?? [];
      const earlier =
        twins.find((entry) => entry.note.path === path) ??
        (path || twins.length > 1 ? undefined : twins.find((entry) => !entry.file));
      if (earlier) {
        earlier.file = file;
        if (earlier.is("interrupted", "failed", "paused")) earlier.stage.value = "waiting";
        continue;
      }
      const entry = new Entry(note, file);
      if (file.size > maxSize)
        entry.fail(`Too large: the limit for one file is ${bytes(maxSize)}.`, "refused");
      else this.notes.keepUpload(note);
      added.push(entry);
    }
    this.entries.value = [...this.entries.value, ...added];
    this.advance();
  }

  pause(entries: Entry[]): void {
    for (const entry of entries.filter((entry) => entry.is("waiting", "sending", "retrying"))) {
      entry.running?.abort();
      entry.stage.value = "paused";
    }
    this.advance();
  }

  resume(entries: Entry[]): void {
    for (const entry of entries.filter((entry) => entry.is("paused", "failed"))) {
      entry.stage.value = entry.file ? "waiting" : "interrupted";
    }
    this.advance();
  }

  cancel(entries: Entry[]): void {
    const cancelled = entries.filter((entry) => !entry.is("attaching"));
    for (const { running, note } of cancelled) {
      running?.abort();
      if (note.url) terminate(note.url);
    }
    this.remove(cancelled);
  }

  cancelAll(): void {
    this.cancel(this.entries.value);
  }

  private remove(entries: Entry[]): void {
    const gone = new Set(entries);
    entries.forEach(({ note }) => this.notes.dropUpload(note));
    this.entries.value = this.entries.value.filter((entry) => !gone.has(entry));
    if (this.unfinished.value.length === 0) this.doneBytes.value = 0;
    this.advance();
  }

  private advance(): void {
    const room = AT_ONCE - this.entries.value.filter((entry) => entry.is("sending", "retrying")).length;
    const next = this.entries.value.filter((entry) => entry.is("waiting")).slice(0, Math.max(0, room));
    next.forEach((entry) => void this.send(entry));
    void this.attachFinished();
    if (this.isMoving.value) this.ticker ??= setInterval(() => this.tick(), TICK_MS);
  }

  private async send(entry: Entry): Promise<void> {
    const { note, file } = entry;
    if (!file) return entry.fail("", "interrupted");
    const { signal } = (entry.running = new AbortController());
    entry.stage.value = "sending";
    const progress = {
      created: (url: string): void => {
        if (!signal.aborted) this.notes.keepUpload(Object.assign(note, { url }));
      },
      sent: (sent: number): void => {
        if (signal.aborted) return;
        this.movedSinceTick += Math.max(0, sent - note.sent);
        note.sent = sent;
        entry.stage.value = "sending";
      },
      troubled: (): void => {
        if (!signal.aborted) entry.stage.value = "retrying";
      },
    };
    try {
      await transfer(file, note, this.endpoint, progress, signal);
      if (signal.aborted) return;
      entry.sent.value = note.sent = note.size;
      this.notes.keepUpload(note);
      entry.stage.value = "attaching";
    } catch (error) {
      if (!signal.aborted) entry.fail(explain(error));
    }
    this.advance();
  }

  /** Those that finish while one patch is under way share the next. */
  private async attachFinished(): Promise<void> {
    const batch = this.entries.value.filter((entry) => entry.is("attaching")).slice(0, ATTACHED_AT_ONCE);
    if (this.isAttaching || batch.length === 0) return;
    this.isAttaching = true;
    const attached = await this.attachTogether(batch);
    this.isAttaching = false;
    this.doneBytes.value += attached.reduce((sum, { note }) => sum + note.size, 0);
    this.remove(attached);
  }

  private async attachTogether(batch: Entry[]): Promise<Entry[]> {
    try {
      await this.attach(batch.map(({ note }) => note.url ?? ""));
      return batch;
    } catch (error) {
      if (batch.length === 1) {
        // After a reload, the last bytes may have left the browser and never arrived.
        batch.forEach((entry) => entry.fail(explain(error), entry.file ? "failed" : "interrupted"));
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

  private tick(): void {
    for (const entry of this.entries.value) {
      const moved = entry.note.sent - entry.sent.value;
      entry.speed.tick(moved, entry.is("sending"));
      entry.sent.value = entry.note.sent;
      if (moved !== 0) this.notes.keepUpload(entry.note);
    }
    this.speed.tick(this.movedSinceTick, this.isMoving.value);
    this.movedSinceTick = 0;
    if (!this.isMoving.value) {
      clearInterval(this.ticker);
      this.ticker = undefined;
    }
  }
}
