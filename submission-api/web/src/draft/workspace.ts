/** All that is going on with one draft. It outlives the draft's view, so that uploads go on. */
import { computed, signal } from "@preact/signals";

import { call, get } from "../api/client";
import { ApiError } from "../api/http";
import { session } from "../api/session";
import type { Condition, Field, FileUrl, Item, Root } from "../api/types";
import { explain } from "../format";
import { Notes } from "../uploads/notes";
import { UploadQueue } from "../uploads/queue";
import { common, OPEN, setCondition } from "./access";
import { FieldState, type Subject } from "./field";
import { DRAFTS, DraftStore } from "./store";

export class Workspace {
  readonly uploads: UploadQueue;
  readonly notices = signal<string[]>([]);
  /** Set by the first try to deposit. From then on every problem shows. */
  readonly showsProblems = signal(false);
  /** Choices of access that still lack their date, and so are not saved. */
  readonly openChoices = signal(0);
  private readonly notes: Notes;
  private readonly chosenAccess;
  private readonly fields = new Map<string, FieldState>();
  private readonly fieldCount = signal(0);

  /** What the files share, and so what new files get. */
  readonly access = computed((): Condition | undefined => {
    const lists = this.store.files.value.map(({ file }) => file.accessConditions);
    return lists.length > 0 ? common(lists) : (this.chosenAccess.value ?? { name: OPEN });
  });
  readonly isSaving = computed(
    () => this.store.unsaved.value > 0 || this.someField((field) => field.isDirty.value),
  );
  readonly hasRefusals = computed(() => this.someField((field) => field.refusal.value !== ""));

  constructor(
    readonly store: DraftStore,
    endpoint: string,
  ) {
    this.notes = new Notes(`${session.value?.person}:${store.id}`);
    this.chosenAccess = signal(this.notes.access());
    this.uploads = new UploadQueue(endpoint, this.notes, (urls) => this.attach(urls));
  }

  field(field: Field, subject: Subject): FieldState {
    const key = `${subject.key}/${field.selectableMetadata[0]?.metadata}`;
    const state = this.fields.get(key) ?? new FieldState(field, subject);
    this.fields.set(key, state);
    queueMicrotask(() => (this.fieldCount.value = this.fields.size));
    return state;
  }

  /** Drops what was typed for a subject that is gone. */
  forgetFields(subjectKey: string): void {
    for (const key of this.fields.keys()) if (key.startsWith(`${subjectKey}/`)) this.fields.delete(key);
    this.fieldCount.value = this.fields.size;
  }

  /** For a change whose failure has no field to show beside. */
  report(change: Promise<unknown>): void {
    change.catch((error) => (this.notices.value = [...this.notices.value, explain(error)]));
  }

  async setAccess(condition: Condition): Promise<void> {
    await this.store.patchFiles((files) => files.map((file) => setCondition(file, condition)));
    this.chosenAccess.value = condition;
    this.notes.keepAccess(condition);
  }

  /** Returns the archived item's handle, or nothing if the draft is not ready. */
  async deposit(): Promise<string | undefined> {
    this.showsProblems.value = true;
    await Promise.all([...this.fields.values()].map((field) => field.save()));
    await this.store.settled();
    if (this.hasRefusals.value || this.openChoices.value > 0 || this.store.draft.value.errors) return;

    const path = `${DRAFTS}/${this.store.id}`;
    const { uuid } = await get<Item>(`${path}/item`);
    // Its reply may have been lost, so the item decides whether it worked.
    const failure = await call("POST", "/workflow/workflowitems", path).then(
      () => undefined,
      (error: unknown) => error,
    );
    const { handle } = await get<Item>(`/core/items/${uuid}`);
    if (!handle) throw failure;
    this.close();
    return handle;
  }

  async delete(): Promise<void> {
    await call("DELETE", `${DRAFTS}/${this.store.id}`);
    this.close();
  }

  private close(): void {
    this.uploads.cancelAll();
    this.notes.clear();
    open.value = open.value.filter((workspace) => workspace !== this);
  }

  private someField(test: (field: FieldState) => boolean): boolean {
    return this.fieldCount.value > 0 && [...this.fields.values()].some(test);
  }

  private async attach(urls: string[]): Promise<void> {
    const section = this.store.section("tusupload")?.id;
    if (!section) throw new ApiError(422, "this collection takes no uploads");
    await this.store.settled();
    // In the same operation: a file must never be more open than the person believes it to be.
    const access = this.access.value ?? this.chosenAccess.value;
    const accessConditions = access && access.name !== OPEN ? [access] : undefined;
    const value: FileUrl[] = urls.map((url) => ({ "file-url": url, accessConditions }));
    await this.store.patch([{ op: "add", path: `/sections/${section}/files`, value }]);
  }
}

export const open = signal<Workspace[]>([]);

export async function openWorkspace(id: number): Promise<Workspace> {
  const find = (): Workspace | undefined => open.value.find(({ store }) => store.id === id);
  const running = find();
  if (running) return running;
  const [store, root] = await Promise.all([DraftStore.open(id), get<Root>("")]);
  if (!root._links.tus) throw new Error("the server names no endpoint for uploads");
  const workspace = find() ?? new Workspace(store, root._links.tus.href);
  open.value = [...new Set([...open.value, workspace])];
  return workspace;
}

addEventListener("beforeunload", (event) => {
  if (session.value && open.value.some(({ uploads, isSaving }) => uploads.isMoving.value || isSaving.value))
    event.preventDefault();
});
