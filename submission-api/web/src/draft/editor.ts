/** One stored file's form. It outlives its dialog for as long as it holds something that is not saved. */
import { signal } from "@preact/signals";

import { get } from "../api/client";
import { hasStatus } from "../api/http";
import { folderOf, inFolder, nameOf } from "../api/tree";
import type { Bitstream, Metadata, Operation, StoredFile } from "../api/types";
import { first } from "../format";
import { AccessChoice } from "./choice";
import { FieldState, type Subject } from "./field";
import type { Journal } from "./journal";
import { fieldsOf, namesOf, plainField } from "./layout";
import { type Row, valueOf } from "./rows";
import { type DraftStore, filePath } from "./store";

/** A file's path, with its name at the end. The form shows only the folder of it. */
const SOURCE = "dc.source";
const FOLDER = plainField(SOURCE, "Folder", { hints: "Such as raw/2026. Leave it empty for the top level." });

export interface FileAddress {
  section: string;
  uuid: string;
}

export function editorKey({ section, uuid }: FileAddress): string {
  return `file ${section} ${uuid}`;
}

/** The file that a key of the journal belongs to, if any. */
export function addressIn(journalKey: string): FileAddress | undefined {
  const [, section, uuid] = /^file (\S+) ([\da-f-]+)\//.exec(journalKey) ?? [];
  return section && uuid ? { section, uuid } : undefined;
}

export function loadFile(uuid: string): Promise<Bitstream> {
  return get(`/core/bitstreams/${uuid}`);
}

export class FileEditor {
  readonly file;
  readonly fields: FieldState[];
  readonly access: AccessChoice;
  private readonly path: string;
  /** Replies can overtake each other. */
  private asked = 0;
  private answered = 0;

  constructor(
    readonly address: FileAddress,
    file: StoredFile,
    store: DraftStore,
    journal: Journal,
    private readonly onGone: (editor: FileEditor) => void,
  ) {
    this.file = signal(file);
    this.path = filePath(address.section, address.uuid);
    const [key, rules] = [editorKey(address), store.uploadRules(address.section)];
    const subject: Subject = {
      key,
      indispensable: "dc.title",
      metadata: () => this.metadata(),
      refresh: () => this.refresh(),
      spelling: (name, text) => (name === SOURCE ? folderOf(`${text.trim()}/`) : text),
      path: (name) => `${this.path}/metadata/${name}`,
      operations: (name, rows) => this.operations(name, rows),
    };
    const form = fieldsOf(rules?._embedded.metadata).filter((field) => !namesOf(field).includes(SOURCE));
    const fields = form.toSpliced(
      form.findIndex((field) => namesOf(field).includes("dc.title")) + 1,
      0,
      FOLDER,
    );
    this.fields = fields.map((field) => new FieldState(field, subject, store, journal));
    this.access = new AccessChoice(
      {
        key,
        options: () => rules?.accessConditionOptions ?? [],
        saved: () => [this.file.value.accessConditions],
        refresh: () => this.refresh(),
        operations: (condition) => [{ op: "add", path: `${this.path}/accessConditions`, value: [condition] }],
      },
      store,
      journal,
    );
  }

  hasUnsaved(): boolean {
    return this.access.pending.value !== undefined || this.fields.some(({ isDirty }) => isDirty.value);
  }

  async refresh(): Promise<void> {
    const turn = ++this.asked;
    const file = await loadFile(this.address.uuid).catch((error: unknown) => {
      if (hasStatus(error, 404)) this.onGone(this);
      throw error;
    });
    if (turn < this.answered) return;
    [this.answered, this.file.value] = [turn, file];
    this.fields.forEach((field) => field.follow());
  }

  private folder(): string {
    return folderOf(first(this.file.value.metadata, SOURCE) ?? "");
  }

  private metadata(): Metadata {
    const folder = { value: this.folder(), authority: null, confidence: -1, language: null, place: 0 };
    return { ...this.file.value.metadata, [SOURCE]: folder.value ? [folder] : [] };
  }

  /** The recorded path is public too, so a new name replaces the old one there. */
  private operations(name: string, rows: Row[]): Operation[] {
    const set = (field: string, value: object[]): Operation => ({
      op: "add",
      path: `${this.path}/metadata/${field}`,
      value,
    });
    const source = (folder: string, title: string): Operation =>
      set(SOURCE, [{ value: inFolder(folderOf(`${folder}/`), title.replace(/[/\\]/g, "_")) }]);
    const text = rows[0]?.text.trim() ?? "";
    if (name === SOURCE) return [source(text, nameOf(this.file.value))];
    return [set(name, rows.map(valueOf)), ...(name === "dc.title" ? [source(this.folder(), text)] : [])];
  }
}
