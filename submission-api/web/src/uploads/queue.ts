/** A draft's uploads, from being picked to being attached. */
import { batch, computed, signal } from "@preact/signals";

import { folderOf, inFolder } from "../api/tree";
import type { Condition } from "../api/types";
import { bytes, explain } from "../format";
import { Attacher } from "./attacher";
import { type DraftKey, Stored } from "./compare";
import { Entries } from "./entries";
import { Damaged, Entry, RETRIABLE, RUNNING, type Stage } from "./entry";
import { startHasher } from "./hashing";
import { identity, Known } from "./known";
import { Notes, type UploadNote } from "./notes";
import { inSlices, type Picked } from "./picking";
import { Speed, TICK_MS } from "./speed";
import { type Holding, Tabs, THIS_TAB } from "./tabs";
import { FileChanged, SMALL_FILE } from "./transfer";

/**
 * Browsers open six connections to a host, and the API needs some, so three large files go at once.
 * A tiny one is all round trip and soon out of the way, so twelve of those do.
 */
const SLOTS = 12;
function slotsFor({ note: { size } }: Entry): number {
  return size > SMALL_FILE ? 4 : size > SMALL_FILE / 16 ? 3 : 1;
}

export interface Destination extends DraftKey {
  maxSize(): number;
  attach(notes: UploadNote[]): Promise<void>;
  onIdle(): void;
  onChangeElsewhere(): void;
}

/** What became of picked files that were not simply added. */
export interface Tally {
  unchanged: number;
  replaced: number;
  inAnotherTab: number;
}

const NOTHING: Tally = { unchanged: 0, replaced: 0, inAnotherTab: 0 };

export class UploadQueue {
  /** Entries are plain data, as there may be 50,000. Views hear of changes by this, a few times a second. */
  readonly list = signal<Entry[]>([]);
  readonly isMoving = signal(false);
  /** Some file would be missing from a deposit made now. */
  readonly holdsDeposit = computed(
    () =>
      this.isMoving.value ||
      this.list.value.some((entry) => !entry.is("refused")) ||
      this.tabs.others.value.size > 0,
  );
  readonly entries = new Entries();
  readonly tabs: Tabs;
  tally = { ...NOTHING };
  speed = new Speed();
  /** The bytes of this round of uploads that need no more sending. */
  doneBytes = 0;
  private readonly notes: Notes;
  private readonly attacher: Attacher;
  /** The notes of the uploads that other tabs have in hand. */
  private elsewhere: UploadNote[] = [];
  private ticker: number | undefined;
  private picking = 0;
  private lastPick: Promise<unknown> = Promise.resolve();
  private serial = 0;

  constructor(
    private readonly endpoint: string,
    scope: string,
    private readonly draft: Destination,
  ) {
    this.notes = new Notes(scope);
    const onChange = (): void => {
      void this.readNotes();
      draft.onChangeElsewhere();
    };
    this.tabs = new Tabs(scope, () => this.holding(), onChange);
    this.attacher = new Attacher(this.entries.in("attaching"), draft.attach, {
      attached: (entries) => {
        this.tally.replaced += entries.filter(({ note }) => note.replaces).length;
        entries.forEach((entry) => this.finish(entry));
        this.publish();
      },
      refused: (entry, error) => this.refuseAttachment(entry, error),
    });
    startHasher();
  }

  /** Learns of the uploads that were interrupted, and of those that other tabs are at. */
  async sync(): Promise<void> {
    const notes = await this.notes.all();
    if (notes.some(({ tab }) => tab !== THIS_TAB)) await this.tabs.ask();
    await this.readNotes();
  }

  async add(picking: Picked[] | Promise<Picked[]>): Promise<void> {
    if (!this.isAtWork()) this.tally = { ...NOTHING };
    this.picking++;
    this.publish();
    // One at a time, or a folder that is picked twice in a row would not know of its own uploads.
    const done = Promise.all([picking, this.lastPick]).then(([picked]) => this.takeIn(picked));
    this.lastPick = Promise.allSettled([this.lastPick, done]);
    try {
      await done;
    } finally {
      this.picking--;
      this.publish();
    }
  }

  /** For an entry whose file has changed. */
  pickAgain(entry: Entry, file: File): Promise<void> {
    // Under its old name it takes the old entry's place, and with that any access chosen for it.
    if (file.name !== entry.note.name) this.cancel([entry]);
    return this.add([{ file, path: entry.note.path && inFolder(folderOf(entry.note.path), file.name) }]);
  }

  pause(entries: Entry[]): void {
    for (const entry of entries.filter((entry) => entry.is("waiting", ...RUNNING))) {
      entry.interrupt();
      this.entries.put(entry, "paused");
    }
    this.publish();
  }

  resume(entries: Entry[]): void {
    const resumed = entries.filter((entry) => entry.is("paused", ...RETRIABLE));
    const failed = resumed.filter((entry) => entry.is("failed"));
    // The draft may be why they failed, as when the file that one was to replace is gone.
    const picked = failed.flatMap(({ file, note }) => (file ? [{ file, path: note.path }] : []));
    const stored = this.findStored(picked);
    for (const entry of failed) [entry.stored, entry.note.replaces] = [stored, undefined];
    for (const entry of resumed) this.entries.put(entry, entry.file ? "waiting" : "interrupted");
    this.publish();
  }

  /** For files that have the name or the content of one in the draft. */
  settleClash(entries: Entry[], choice: "replace" | "keep both"): void {
    for (const entry of entries.filter((entry) => entry.is("clashing", "duplicate"))) {
      entry.note.replaces = choice === "replace" ? entry.twin?.uuid : undefined;
      this.hold(entry, "waiting");
    }
    this.publish();
  }

  cancel(entries: Entry[]): void {
    for (const entry of entries.filter((entry) => this.entries.all.has(entry) && !entry.is("attaching"))) {
      entry.reset();
      this.remove(entry);
    }
    this.publish();
  }

  /** For all that are on their way to `folder` or below it. Nothing stands for the draft's default. */
  setAccess(folder: string, access: Condition | undefined): void {
    for (const { note } of this.entries.all) {
      if (note.access === access || !`${folderOf(note.path ?? "")}/`.startsWith(inFolder(folder, "")))
        continue;
      note.access = access;
      this.notes.keep(note);
    }
  }

  /** When the draft is no more. */
  close(): void {
    this.cancel([...this.entries.all]);
    void this.notes.written().then(() => this.tabs.close());
  }

  /** What this tab is at. Interrupted uploads belong to none. */
  private holding(): Holding {
    const holding = {
      count: this.picking,
      sent: this.doneBytes,
      size: this.doneBytes,
      isMoving: this.isAtWork(),
    };
    for (const entry of this.entries.all) {
      if (entry.is("interrupted", "refused")) continue;
      holding.count++;
      holding.sent += entry.note.sent;
      holding.size += entry.note.size;
    }
    return holding;
  }

  private findStored(picked: Picked[]): Promise<Stored> {
    const stored = Stored.find(this.draft, picked);
    // Each entry shows the failure when its turn comes.
    stored.catch(() => undefined);
    return stored;
  }

  private isAtWork(): boolean {
    return this.picking > 0 || this.entries.count("waiting", ...RUNNING, "attaching") > 0;
  }

  private async readNotes(): Promise<void> {
    const notes = (await this.notes.all()).filter(({ tab }) => tab !== THIS_TAB);
    const isElsewhere = ({ tab = "" }: UploadNote): boolean => this.tabs.others.peek().has(tab);
    this.elsewhere = notes.filter(isElsewhere);
    const left = new Map(notes.filter((note) => !isElsewhere(note)).map((note) => [note.id, note]));
    for (const entry of this.entries.all) {
      const isGone = !left.delete(entry.note.id) && entry.note.tab !== THIS_TAB;
      if (isGone && entry.is("interrupted")) this.entries.delete(entry);
    }
    for (const note of left.values()) {
      if (note.url && note.sha256) this.hold(new Entry(note), "attaching");
      else this.entries.put(new Entry(note), "interrupted");
    }
    this.advance();
    this.show();
  }

  private async takeIn(picked: Picked[]): Promise<void> {
    await this.sync();
    const sorted = await this.sortIn(picked);
    // Only now, so that a file which was attached meanwhile is among the stored ones.
    const stored = this.findStored(picked);
    await inSlices(sorted, (entry) => {
      entry.stored = stored;
      this.hold(entry, "waiting");
    });
  }

  /** Returns the entries to send: new ones, and those that were waiting for their file. */
  private async sortIn(picked: Picked[]): Promise<Entry[]> {
    const maxSize = this.draft.maxSize();
    const known = new Known([...this.entries.all].filter((entry) => !entry.is("refused")));
    const elsewhere = new Set(this.elsewhere.map((note) => identity(note) + note.path));
    const sorted: Entry[] = [];
    await inSlices(picked, ({ file, path }) => {
      const id = `${Date.now()}-${THIS_TAB}-${String(this.serial++).padStart(6, "0")}`;
      const note = { id, name: file.name, path, size: file.size, modified: file.lastModified, sent: 0 };
      if (elsewhere.has(identity(note) + path)) return void this.tally.inAnotherTab++;
      const earlier = known.same(note);
      if (earlier?.is("waiting", ...RUNNING, "attaching")) return;
      const outdated = earlier ? undefined : known.olderVersion(note);
      outdated?.reset();
      if (outdated) this.remove(outdated);
      const entry = earlier ?? new Entry({ ...note, access: outdated?.note.access });
      entry.take(file);
      if (file.size <= maxSize) sorted.push(entry);
      else this.entries.put(entry, "refused", `Too large: the limit for one file is ${bytes(maxSize)}.`);
    });
    return sorted;
  }

  /** Makes it this tab's. */
  private hold(entry: Entry, stage: Stage): void {
    entry.note.tab = THIS_TAB;
    this.entries.put(entry, stage);
    this.notes.keep(entry.note);
  }

  private remove(entry: Entry): void {
    this.entries.delete(entry);
    if (!entry.is("refused")) this.notes.drop(entry.note);
  }

  private finish(entry: Entry): void {
    this.doneBytes += entry.note.size;
    this.remove(entry);
  }

  private refuseAttachment(entry: Entry, error: unknown): void {
    const isDamaged = explain(error).includes("does not match");
    if (isDamaged) entry.reset();
    entry.note.sha256 = undefined;
    this.notes.keep(entry.note);
    this.fail(entry, isDamaged ? new Damaged() : error);
  }

  private fail(entry: Entry, error: unknown): void {
    const stage = error instanceof Damaged ? "damaged" : error instanceof FileChanged ? "changed" : "failed";
    this.entries.put(entry, entry.file ? stage : "interrupted", explain(error));
  }

  private advance(): void {
    let room = SLOTS - this.entries.list(...RUNNING).reduce((sum, entry) => sum + slotsFor(entry), 0);
    for (const entry of this.entries.in("waiting")) {
      room -= slotsFor(entry);
      if (room < 0) break;
      void this.run(entry);
    }
    this.attacher.advance(this.entries.count("waiting", ...RUNNING) > 0);
    if (this.isAtWork()) this.ticker ??= setInterval(() => this.tick(), TICK_MS);
  }

  private async run(entry: Entry): Promise<void> {
    if (!entry.file) return this.entries.put(entry, "interrupted");
    this.entries.put(entry, "comparing");
    try {
      const next = await entry.run(entry.file, this.endpoint, {
        stage: (stage) => this.entries.put(entry, stage),
        moved: (bytes) => this.speed.add(bytes),
        noted: () => this.notes.keep(entry.note),
      });
      if (next === "attach") this.hold(entry, "attaching");
      if (next === "clashing" || next === "duplicate") this.entries.put(entry, next);
      if (next === "skip") {
        entry.reset();
        this.tally.unchanged++;
        this.finish(entry);
      }
    } catch (error) {
      this.notes.keep(entry.note);
      this.fail(entry, error);
    }
    // The ticker shows what happens while there is work.
    if (this.isAtWork()) this.advance();
    else this.publish();
  }

  private tick(): void {
    for (const { speed, note } of this.entries.list("sending", "retrying")) {
      speed.tick();
      this.notes.keep(note);
    }
    this.speed.tick();
    this.publish();
  }

  private show(): void {
    batch(() => {
      this.list.value = [...this.entries.all];
      this.isMoving.value = this.isAtWork();
    });
  }

  /** Goes on with what can go on, and shows how things stand, here and in other tabs. */
  private publish(): void {
    this.advance();
    if (!this.isAtWork()) {
      clearInterval(this.ticker);
      [this.ticker, this.speed] = [undefined, new Speed()];
      if (this.entries.all.size === this.entries.count("refused")) this.doneBytes = 0;
      this.draft.onIdle();
    }
    this.show();
    const holding = this.holding();
    // Another tab that hears of the end reads the notes, and would take those still there for interrupted.
    if (holding.count > 0) this.tabs.tell(holding);
    else void this.notes.written().then(() => this.tabs.tell(this.holding()));
  }
}
