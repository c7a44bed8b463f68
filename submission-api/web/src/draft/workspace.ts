/** All that is going on with one draft. It outlives the draft's view, so that uploads and saves go on. */
import { computed, signal } from "@preact/signals";

import { call, get } from "../api/client";
import { hasStatus } from "../api/http";
import { scopeOf, session } from "../api/session";
import { nameOf } from "../api/tree";
import type { Condition, Operation, Root, StoredFile } from "../api/types";
import { explain } from "../format";
import { UploadQueue } from "../uploads/queue";
import { attach } from "./attach";
import { AccessChoice } from "./choice";
import { Description } from "./description";
import { addressIn, editorKey, type FileAddress, FileEditor, loadFile } from "./editor";
import type { FieldState } from "./field";
import { Journal } from "./journal";
import { fieldsOf, namesOf } from "./layout";
import { DRAFTS, DraftStore, fateOf, folderPath } from "./store";

export class Workspace {
  readonly description: Description;
  /** For all files, those to come included. */
  readonly access: AccessChoice;
  /** The one that was opened last, and any others that hold something that is not saved. */
  readonly editors = signal<FileEditor[]>([]);
  readonly uploads: UploadQueue;
  readonly notices = signal<string[]>([]);
  /** Set by the first try to deposit. From then on every problem shows. */
  readonly showsProblems = signal(false);
  private readonly journal: Journal;

  readonly fileLabels = computed(() => {
    const fields = [...this.store.layout.value.uploads.values()].flatMap((rules) =>
      fieldsOf(rules._embedded.metadata),
    );
    return Object.fromEntries(fields.flatMap((field) => namesOf(field).map((name) => [name, field.label])));
  });
  readonly isSaving = computed(
    () =>
      this.store.unsaved.value > 0 ||
      this.choices().some(({ isSaving }) => isSaving.value) ||
      this.fields().some(({ isDirty, isStuck }) => isDirty.value && !isStuck.value),
  );
  /** Something that the person has entered will not be saved until they see to it. */
  readonly isStuck = computed(() =>
    [...this.fields(), ...this.choices()].some(({ isStuck }) => isStuck.value),
  );
  readonly hasUnsaved = computed(() => this.isSaving.value || this.isStuck.value);
  readonly isReady = computed(
    () => !this.hasUnsaved.value && !this.uploads.holdsDeposit.value && !this.store.draft.value.errors,
  );

  constructor(
    readonly store: DraftStore,
    endpoint: string,
  ) {
    const scope = scopeOf(store.id);
    this.journal = new Journal(scope);
    this.description = new Description(store, this.journal);
    this.access = new AccessChoice(
      {
        key: "all",
        options: () => store.uploadRules()?.accessConditionOptions ?? [],
        saved: () => [store.defaultAccess(), ...store.files.accesses()],
        refresh: () => store.files.current(),
        onApplied: () => this.uploads.setAccess("", undefined),
        operations: (condition) => [
          ...this.forNewFiles(condition),
          { op: "add", path: `${folderPath(store.fileSection(), "")}/accessConditions`, value: [condition] },
        ],
      },
      store,
      this.journal,
    );
    this.adoptEarlierAccess(`${scope}:access`);
    this.uploads = new UploadQueue(endpoint, scope, {
      item: store.item,
      id: store.id,
      maxSize: () => store.uploadRules()?.maxSize ?? 0,
      attach: (notes) => attach(store, notes),
      onIdle: () => store.files.catchUp(),
      onChangeElsewhere: () => this.refresh(),
    });
    store.fate.subscribe((fate) => fate && this.close());
    store.files.revision.subscribe(() => this.refreshEditors());
  }

  forNewFiles(condition: Condition): Operation[] {
    const path = `/sections/${this.store.fileSection()}/defaultAccessConditions`;
    return [{ op: "add", path, value: [condition] }];
  }

  editorFor(address: FileAddress, file: StoredFile): FileEditor {
    const unsaved = this.editors.value.filter((editor) => editor.hasUnsaved());
    const known = unsaved.find((editor) => editor.address.uuid === address.uuid);
    const editor =
      known ?? new FileEditor(address, file, this.store, this.journal, (gone) => this.drop(gone));
    this.editors.value = known ? unsaved : [...unsaved, editor];
    return editor;
  }

  /** Takes up what was left unsaved in files' editors before a reload. */
  async restoreEditors(): Promise<void> {
    for (const address of this.journal.keys().flatMap((key) => addressIn(key) ?? [])) {
      try {
        this.editorFor(address, await loadFile(address.uuid));
      } catch (error) {
        if (!hasStatus(error, 404)) throw error;
        this.journal.clear(editorKey(address));
      }
    }
  }

  /** For a change whose failure has no field to show beside. */
  report(change: Promise<unknown>): void {
    change.catch((error) => this.notify(explain(error)));
  }

  /** Looks for changes from elsewhere. A failure needs no word, as the next look follows soon. */
  refresh(): void {
    this.store.reload({ isImmediate: true }).catch(() => undefined);
  }

  /** Rejects if that would mean waiting for an outage to end. */
  async saveAll(): Promise<void> {
    const saved = Promise.all([...this.fields(), ...this.choices()].map((each) => each.save()));
    await this.store.settled();
    await saved;
  }

  /** Returns false if it had been deposited elsewhere. */
  async delete(): Promise<boolean> {
    await call("DELETE", `${DRAFTS}/${this.store.id}`, { isImmediate: true }).catch((error: unknown) =>
      hasStatus(error, 404) ? undefined : Promise.reject(error),
    );
    this.store.fate.value = await fateOf(this.store.item).catch(() => ({}));
    return !this.store.fate.value.handle;
  }

  private notify(notice: string): void {
    this.notices.value = [...new Set([...this.notices.value, notice])];
  }

  private fields(): FieldState[] {
    return [...this.description.all(), ...this.editors.value.flatMap(({ fields }) => fields)];
  }

  private choices(): AccessChoice[] {
    return [this.access, ...this.editors.value.map(({ access }) => access)];
  }

  /** When its file is gone. */
  private drop(editor: FileEditor): void {
    const news = `“${nameOf(editor.file.value)}” was removed or replaced, so your changes to it were not saved.`;
    if (editor.hasUnsaved()) this.notify(news);
    this.editors.value = this.editors.value.filter((each) => each !== editor);
    this.journal.clear(editorKey(editor.address));
    this.refresh();
  }

  private refreshEditors(): void {
    for (const editor of this.editors.peek()) editor.refresh().catch(() => undefined);
  }

  /** An earlier release kept the access for new files in the browser. It must not lapse with an upgrade. */
  private adoptEarlierAccess(key: string): void {
    const kept = localStorage.getItem(key);
    if (!kept) return;
    const build = (): Operation[] =>
      this.store.defaultAccess().length > 0 ? [] : this.forNewFiles(JSON.parse(kept) as Condition);
    this.report(this.store.change(build).then(() => localStorage.removeItem(key)));
  }

  private close(): void {
    this.uploads.close();
    this.journal.clear();
    workspaces.value = workspaces.peek().filter((workspace) => workspace !== this);
  }
}

export const workspaces = signal<Workspace[]>([]);

export async function openWorkspace(id: number): Promise<Workspace> {
  const find = (): Workspace | undefined => workspaces.peek().find(({ store }) => store.id === id);
  const running = find();
  running?.refresh();
  if (running) return running;
  const [store, root] = await Promise.all([DraftStore.open(id), get<Root>("")]);
  if (!root._links.tus) throw new Error("the server names no endpoint for uploads");
  const workspace = find() ?? new Workspace(store, root._links.tus.href);
  workspaces.value = [...new Set([...workspaces.value, workspace])];
  await Promise.all([workspace.restoreEditors(), workspace.uploads.sync()]);
  return workspace;
}

addEventListener("beforeunload", (event) => {
  if (
    session.value &&
    workspaces.value.some(({ uploads, hasUnsaved }) => uploads.isMoving.value || hasUnsaved.value)
  )
    event.preventDefault();
});
