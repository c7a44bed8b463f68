/** One file's way into a draft: compared with what is there, sent, and verified. */
import type { Stored, Twin } from "./compare";
import { Hashing } from "./hashing";
import type { UploadNote } from "./notes";
import { Speed } from "./speed";
import { FileChanged, requireUnchanged, terminate, transfer } from "./transfer";

export type Stage =
  | "waiting"
  | "comparing"
  | "sending"
  | "retrying"
  /** All is sent, and the checksum on this computer is not done yet. */
  | "verifying"
  | "attaching"
  | "paused"
  /** Known from before a reload, and waiting for its file to be picked again. */
  | "interrupted"
  /** The draft has another file of its name, and the person has to choose. */
  | "clashing"
  /** The draft has its bytes under another name, which may have been given to hide this one. */
  | "duplicate"
  | "failed"
  /** What arrived is not what was sent. */
  | "damaged"
  /** The file itself has changed, and has to be picked again. */
  | "changed"
  /** It cannot be uploaded, and is no part of the deposit. */
  | "refused";

export const RUNNING: Stage[] = ["comparing", "sending", "retrying", "verifying"];
export const RETRIABLE: Stage[] = ["failed", "damaged"];

export class Damaged extends Error {
  constructor() {
    super("this file was damaged on its way, as the checksums differ; it was not added");
  }
}

/** Why it is not sent, or not yet. */
type Verdict = "skip" | "clashing" | "duplicate" | undefined;

export interface Reporter {
  stage(stage: Stage): void;
  moved(bytes: number): void;
  /** The note has something new that a reload must not lose. */
  noted(): void;
}

export class Entry {
  stage: Stage = "waiting";
  problem = "";
  speed = new Speed();
  /** Set until it has been compared with the draft's files. */
  stored?: Promise<Stored>;
  /** The draft's file that it clashes with, or is a duplicate of. */
  twin?: Twin;
  hashing?: Hashing;
  private running?: AbortController;

  constructor(
    readonly note: UploadNote,
    public file?: File,
  ) {}

  is(...stages: Stage[]): boolean {
    return stages.includes(this.stage);
  }

  /** The checksum goes on, so that a pause costs no second pass. */
  interrupt(): void {
    this.running?.abort();
  }

  /** A file that is picked again is hashed from its start: only that shows that the part sent is still its own. */
  take(file: File): void {
    this.forgetChecksum();
    this.file = file;
  }

  /** Throws away what was sent. */
  reset(): void {
    this.interrupt();
    this.forgetChecksum();
    if (this.note.url) terminate(this.note.url);
    Object.assign(this.note, { url: undefined, sent: 0 });
  }

  /** Says what is to be done with it next. Nothing if it was interrupted. */
  async run(file: File, endpoint: string, report: Reporter): Promise<"attach" | Verdict> {
    const { signal } = (this.running = new AbortController());
    this.speed = new Speed();
    try {
      const verdict = await this.compare(file, signal);
      if (verdict) return verdict;
      signal.throwIfAborted();
      report.stage("sending");
      await this.send(file, endpoint, report, signal);
      signal.throwIfAborted();
      return "attach";
    } catch (error) {
      if (signal.aborted) return undefined;
      this.interrupt();
      this.forgetChecksum();
      if (error instanceof FileChanged || error instanceof Damaged) this.reset();
      throw error;
    }
  }

  private checksum(file: File): Promise<string> {
    return (this.hashing ??= new Hashing(file)).sha256;
  }

  private forgetChecksum(): void {
    this.hashing?.stop();
    this.hashing = this.note.sha256 = undefined;
  }

  private async compare(file: File, signal: AbortSignal): Promise<Verdict> {
    if (!this.stored) return undefined;
    const stored = await this.stored;
    const twin = await stored.twinOf(this.note, () => this.checksum(file));
    signal.throwIfAborted();
    const [namesake] = stored.namesakes(this.note);
    [this.stored, this.twin] = [undefined, twin ?? namesake];
    if (twin) return namesake ? "skip" : "duplicate";
    // Even in a folder it may be another file: many are called "data" or "results".
    return !namesake || this.note.replaces === namesake.uuid ? undefined : "clashing";
  }

  private async send(file: File, endpoint: string, report: Reporter, signal: AbortSignal): Promise<void> {
    const { note } = this;
    const own = this.checksum(file);
    const tell = (stage: Stage): void => {
      if (!signal.aborted) report.stage(stage);
    };
    const progress = {
      created: (url: string): void => {
        if (signal.aborted) return;
        note.url = url;
        report.noted();
      },
      sent: (sent: number): void => {
        if (signal.aborted) return;
        this.speed.add(sent - note.sent);
        report.moved(sent - note.sent);
        note.sent = sent;
        report.stage("sending");
      },
      troubled: () => tell("retrying"),
    };
    const sending = transfer(file, note, endpoint, progress, signal);
    // Without a checksum, hours of sending would be in vain.
    const arrived = await Promise.race([sending, own.then(() => sending)]);
    note.sent = note.size;
    tell("verifying");
    const sha256 = await own;
    // Upload and checksum may both have read the same mix of an old and a new version.
    await requireUnchanged(file);
    if (arrived.sha256 && arrived.sha256 !== sha256)
      throw (await new Hashing(file).sha256) === sha256 ? new Damaged() : new FileChanged();
    note.sha256 = sha256;
  }
}
