/** What a person has typed into one field of a form, saved shortly after they stop. */
import { signal } from "@preact/signals";

import type { Field, Metadata, Operation } from "../api/types";
import { explain } from "../format";

const SAVE_AFTER_MS = 500;

export interface Row {
  /** The metadata field. A form's field may offer several. */
  name: string;
  text: string;
}

/** Where a form's values live: in a section, or on a file. */
export interface Subject {
  /** Tells it from other subjects on the page. */
  key: string;
  metadata(): Metadata;
  /** The paths of the operations start at the metadata field's name. */
  patch(operations: Operation[]): Promise<void>;
}

function isDate(text: string): boolean {
  const [, year, month = "01", day = "01"] = /^(\d{4})(?:-(\d\d)(?:-(\d\d))?)?$/.exec(text) ?? [];
  const iso = `${year}-${month}-${day}`;
  return new Date(`${iso}T00:00:00Z`).toJSON()?.startsWith(iso) ?? false;
}

export class FieldState {
  readonly rows;
  readonly isDirty = signal(false);
  /** Why what was typed is not saved. */
  readonly refusal = signal("");
  /** Problems show once the person has left the field, not while they begin to type. */
  readonly wasLeft = signal(false);
  readonly names: string[];
  private timer: number | undefined;
  private saving = 0;

  constructor(
    readonly field: Field,
    private readonly subject: Subject,
  ) {
    this.names = field.selectableMetadata.map(({ metadata }) => metadata);
    this.rows = signal(this.stored());
  }

  blank(): Row {
    return { name: this.names[0] ?? "", text: "" };
  }

  /** Takes over what the server has, unless the person has something newer. */
  refresh(): void {
    if (!this.isDirty.value && !this.refusal.value && this.saving === 0) this.rows.value = this.stored();
  }

  edit(rows: Row[]): void {
    this.rows.value = rows.length > 0 ? rows : [this.blank()];
    this.isDirty.value = true;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.save(), SAVE_AFTER_MS);
  }

  async save(): Promise<void> {
    clearTimeout(this.timer);
    if (!this.isDirty.value) return;
    this.isDirty.value = false;
    const filled = this.rows.value
      .map((row) => ({ ...row, text: row.text.trim() }))
      .filter((row) => row.text);
    if (this.field.input.type === "date" && !filled.every((row) => isDate(row.text))) {
      this.refusal.value =
        "Write a date that exists, as year-month-day. The month and the day may be left out.";
      return;
    }
    const operation = (name: string): Operation => {
      // An unchanged value keeps its language and authority.
      const kept = (text: string) => this.subject.metadata()[name]?.find(({ value }) => value === text);
      const value = filled
        .filter((row) => row.name === name)
        .map(({ text }) => kept(text) ?? { value: text });
      return { op: "add", path: `/${name}`, value };
    };
    this.refusal.value = "";
    this.saving++;
    await this.subject
      .patch(this.names.map(operation))
      .catch((error) => (this.refusal.value = explain(error)));
    this.saving--;
  }

  private stored(): Row[] {
    const metadata = this.subject.metadata();
    const rows = this.names.flatMap((name) =>
      (metadata[name] ?? []).map(({ value }) => ({ name, text: value })),
    );
    return rows.length > 0 ? rows : [this.blank()];
  }
}
