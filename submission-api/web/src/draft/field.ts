/** What a person has typed into one field of a form, saved shortly after they stop. */
import { batch, computed, signal } from "@preact/signals";

import type { Field, Metadata, Operation } from "../api/types";
import { explain } from "../format";
import { orcidAddress } from "../orcid";
import type { Journal } from "./journal";
import { namesOf } from "./layout";
import { areSame, blankRow, isFilled, merge, type Row, rowsOf, taken } from "./rows";
import type { DraftStore } from "./store";

const SAVE_AFTER_MS = 500;

/** Where a form's values live: on the item, or on a file. */
export interface Subject {
  /** Tells it from other subjects of the draft. */
  key: string;
  /** A field that must not be saved empty. */
  indispensable?: string;
  metadata(): Metadata;
  /** Brings `metadata` up to the draft's version, if it does not come with the draft. */
  refresh?(): Promise<void>;
  /** What it stores for a text, if not just that. */
  spelling?(name: string, text: string): string;
  /** Where patches and validation errors name one of its fields. */
  path(name: string): string;
  /** What makes these the values of a field. */
  operations(name: string, rows: Row[]): Operation[];
}

interface Unsaved {
  base: Row[];
  rows: Row[];
  sent: Row[][];
}

function isDate(text: string): boolean {
  const [, year, month = "01", day = "01"] = /^(\d{4})(?:-(\d\d)(?:-(\d\d))?)?$/.exec(text) ?? [];
  const iso = `${year}-${month}-${day}`;
  return new Date(`${iso}T00:00:00Z`).toJSON()?.startsWith(iso) ?? false;
}

function faultIn({ input }: Field, rows: Row[]): string {
  if (input.type === "date" && !rows.every(({ text }) => isDate(text.trim())))
    return "Write a date that exists, as year-month-day. The month and the day may be left out.";
  if (rows.some(({ orcid }) => orcid?.trim() && !orcidAddress(orcid)))
    return "Check the ORCID iD: it has 16 digits, and these do not make one.";
  return rows.some(({ text }) => !text.trim()) ? "Add the name that belongs to the ORCID iD." : "";
}

export class FieldState {
  readonly rows;
  /** Why what was typed is not saved. */
  readonly refusal = signal("");
  /** What the server has instead, if it was changed elsewhere and the two do not merge. */
  readonly conflict = signal<Row[]>();
  /** Problems show once the person has left the field, not while they begin to type. */
  readonly wasLeft = signal(false);
  readonly isDirty = computed(() => !areSame(this.rows.value, this.base.value));
  readonly isStuck = computed(() => this.refusal.value !== "" || this.conflict.value !== undefined);
  readonly names: string[];
  /** What the server had when the person began. */
  private readonly base;
  /** What was sent and not confirmed. If a reply was lost, finding one of these on the server is no conflict. */
  private sent: Row[][];
  private readonly key: string;
  private timer: number | undefined;
  private saving = 0;

  constructor(
    readonly field: Field,
    readonly subject: Subject,
    private readonly store: DraftStore,
    private readonly journal: Journal,
  ) {
    this.names = namesOf(field);
    this.key = `${subject.key}/${this.names}`;
    const stored = rowsOf(subject.metadata(), this.names);
    const unsaved = journal.read<Unsaved>(this.key);
    this.base = signal(unsaved?.base ?? stored);
    this.rows = signal(this.orBlank(unsaved?.rows ?? stored));
    this.sent = unsaved?.sent ?? [];
    if (unsaved) {
      this.wasLeft.value = true;
      this.follow();
      this.saveSoon();
    }
  }

  /** Of several kinds of identifier, a data set most often has a DOI. */
  blank(): Row {
    return blankRow(this.names.find((name) => name.endsWith(".doi")) ?? this.names[0] ?? "");
  }

  edit(rows: Row[]): void {
    batch(() => {
      this.rows.value = this.orBlank(rows);
      this.refusal.value = "";
    });
    this.note();
    this.saveSoon();
  }

  /** Call when the subject may have changed. */
  follow(): void {
    if (this.saving === 0) this.rebase();
  }

  /** Settles a conflict in the person's favour. */
  keepMine(): void {
    this.base.value = this.conflict.value ?? this.base.value;
    this.conflict.value = undefined;
    void this.save();
  }

  /** Goes back to what the server has. */
  discard(): void {
    this.base.value = rowsOf(this.subject.metadata(), this.names);
    this.conflict.value = undefined;
    this.edit(taken(this.rows.value, this.base.value));
  }

  async save(): Promise<void> {
    clearTimeout(this.timer);
    // A save under way may still store what the person has just taken back.
    if (!this.isDirty.value && this.saving === 0) return;
    this.refusal.value = this.faultIn(this.rows.value.filter(isFilled));
    if (this.isStuck.value) return;
    this.saving++;
    let isCurrent = true;
    let saved: Row[] | undefined;
    try {
      await this.store.change(async () => {
        saved = await this.rowsToSend();
        return saved ? this.operations(saved) : [];
      });
      if (saved) [this.base.value, this.sent] = [saved, []];
      await this.subject.refresh?.().catch(() => (isCurrent = false));
    } catch (error) {
      this.refusal.value = explain(error);
    }
    this.saving--;
    if (isCurrent) this.follow();
  }

  /** Worked out at each attempt, from what is typed and stored by then. */
  private async rowsToSend(): Promise<Row[] | undefined> {
    await this.subject.refresh?.();
    this.rebase();
    const rows = this.rows.value.filter(isFilled);
    if (!this.isDirty.value || this.conflict.value || this.faultIn(rows)) return undefined;
    if (!this.sent.some((earlier) => areSame(earlier, rows))) this.sent.push(rows);
    this.note();
    return rows;
  }

  private operations(rows: Row[]): Operation[] {
    const of = (all: Row[], name: string): Row[] => all.filter((row) => row.name === name);
    return this.names
      .filter((name) => !areSame(of(rows, name), of(this.base.value, name)))
      .flatMap((name) => this.subject.operations(name, of(rows, name)));
  }

  /** Takes in what the server has now, and keeps what the person has typed. */
  private rebase(): void {
    // The person's own spelling stays: to correct it would disturb their typing.
    const typed = [...this.sent.flat().reverse(), ...this.base.value];
    const asTyped = (row: Row): Row => {
      const own = typed.find(({ name, text }) => this.subject.spelling?.(name, text) === row.text);
      return { ...row, text: own?.text ?? row.text };
    };
    const theirs = rowsOf(this.subject.metadata(), this.names).map(asTyped);
    const isOwn = this.sent.some((rows) => areSame(rows, theirs));
    const base = isOwn ? theirs : this.base.value;
    // Each was meant for a version that is gone now.
    if (!areSame(theirs, this.base.value)) this.sent = [];
    const merged = merge(base, this.rows.value, theirs, this.field.repeatable);
    batch(() => {
      this.conflict.value = merged ? undefined : theirs;
      if (!merged) return;
      this.base.value = theirs;
      this.rows.value = this.orBlank(merged);
      if (!this.isDirty.value) this.refusal.value = "";
    });
    this.note();
    // As after a conflict that has gone away by itself.
    if (this.isDirty.value && !this.isStuck.value && this.saving === 0) this.saveSoon();
  }

  private faultIn(rows: Row[]): string {
    const isMissing = rows.length === 0 && this.names.some((name) => name === this.subject.indispensable);
    return isMissing ? "This cannot be empty." : faultIn(this.field, rows);
  }

  private saveSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.save(), SAVE_AFTER_MS);
  }

  private note(): void {
    const unsaved: Unsaved = { base: this.base.value, rows: this.rows.value, sent: this.sent };
    this.journal.write(this.key, this.isDirty.value || this.saving > 0 ? unsaved : undefined);
  }

  private orBlank(rows: Row[]): Row[] {
    return rows.length > 0 ? rows : [this.blank()];
  }
}
