/** One draft as the server last showed it, and the only way to change it. */
import { batch, effect, signal } from "@preact/signals";

import { call, type CallOptions, get } from "../api/client";
import { ApiError, hasStatus, persist } from "../api/http";
import { hasLapsed } from "../api/session";
import { loadTree } from "../api/tree";
import type { Condition, Draft, FileSection, Item, Operation, Section, UploadRules } from "../api/types";
import { StoredFiles } from "./files";
import { type Layout, loadLayout } from "./layout";

export const DRAFTS = "/submission/workspaceitems";
export const WITHOUT_FILES = "projection=nofiles&embed=item";
const RACES_FOR_A_CONFIRMED_CHANGE = 8;

/** What became of a draft that is no more. Without a handle, it was deleted. */
export interface Fate {
  handle?: string;
}

export async function fateOf(item: string): Promise<Fate> {
  try {
    return { handle: (await get<Item>(`/core/items/${item}`)).handle ?? undefined };
  } catch (error) {
    if (hasStatus(error, 404)) return {};
    throw error;
  }
}

/** The same as its `ETag`, which a proxy that compresses replies may have altered. */
export function versionOf(draft: Draft): string {
  return `"${Date.parse(draft.lastModified)}"`;
}

/** Works out a change from the draft as it is. It may throw to object. */
export type Build = () => Operation[] | Promise<Operation[]>;

export class DraftStore {
  readonly draft;
  readonly layout;
  /** Changes that the server has not confirmed yet. */
  readonly unsaved = signal(0);
  readonly isRetrying = signal(false);
  readonly fate = signal<Fate>();
  /** The UUID of its item, which outlives it. */
  readonly item: string;
  private last: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly id: number,
    draft: Draft,
    layout: Layout,
    readonly files: StoredFiles,
  ) {
    this.draft = signal(draft);
    this.layout = signal(layout);
    this.item = draft._embedded.item.uuid;
  }

  static async open(id: number): Promise<DraftStore> {
    const draft = await get<Draft>(`${DRAFTS}/${id}?${WITHOUT_FILES}`);
    const item = draft._embedded.item.uuid;
    const [layout, root] = await Promise.all([
      loadLayout(draft._embedded.submissionDefinition),
      loadTree(item),
    ]);
    return new DraftStore(id, draft, layout, new StoredFiles(item, root));
  }

  section(type: Section["sectionType"]): Section | undefined {
    return this.layout.value.sections.find(({ sectionType }) => sectionType === type);
  }

  /** A path through it reaches any file by its UUID, whichever section lists that. */
  fileSection(): string {
    return (this.section("tusupload") ?? this.section("upload"))?.id ?? "";
  }

  uploadRules(section = this.fileSection()): UploadRules | undefined {
    return this.layout.value.uploads.get(section);
  }

  /** What each new file gets. */
  defaultAccess(): Condition[] {
    const section = this.draft.value.sections[this.fileSection()] as FileSection | undefined;
    return section?.defaultAccessConditions ?? [];
  }

  /**
   * Changes go out one at a time, and outlast outages. Each is accepted only for the version that `build`
   * has seen. If the draft has changed elsewhere, `build` is asked again, and so can merge or object.
   */
  change(build: Build): Promise<void> {
    const attempt = (): Promise<void> => this.attempt(build, Infinity, {});
    this.unsaved.value++;
    const done = this.last
      .then(() => persist(attempt, () => (this.isRetrying.value = true)))
      .finally(() =>
        batch(() => {
          this.isRetrying.value = false;
          this.unsaved.value--;
        }),
      );
    this.last = done.catch(() => undefined);
    return done;
  }

  /** For what the person has just confirmed. It waits for no outage, and so cannot happen after they give up. */
  async changeNow(build: Build): Promise<void> {
    if (!navigator.onLine) throw new ApiError(0, "the server cannot be reached");
    let isSent = false;
    const noting: Build = async () => {
      isSent = false;
      const operations = await build();
      isSent = true;
      return operations;
    };
    const done = this.attempt(noting, RACES_FOR_A_CONFIRMED_CHANGE, { isImmediate: true });
    // Later changes wait for it. A stream of attachments would otherwise outrun it every time.
    this.last = Promise.allSettled([this.last, done]);
    try {
      await done;
    } catch (error) {
      if (!(isSent && error instanceof ApiError && error.isPassing)) throw error;
      persist(() => this.reload()).catch(() => undefined);
      throw new ApiError(0, "the connection broke, so this may or may not be done; the page will show which");
    }
    await this.files.current().catch(() => undefined);
  }

  async reload(options?: CallOptions): Promise<void> {
    if (await this.show(await this.request("GET", options))) this.files.outdate();
  }

  /** Resolves when all changes are saved. Rejects as soon as they have to wait. */
  settled(): Promise<void> {
    return new Promise((resolve, reject) => {
      const stop = effect(() => {
        if (this.unsaved.value === 0) resolve();
        else if (hasLapsed.value) reject(new ApiError(401, "your session has ended; sign in, and try again"));
        else if (this.isRetrying.value) reject(new ApiError(0, "your latest changes are not saved yet"));
        else return;
        queueMicrotask(() => stop());
      });
    });
  }

  private async attempt(build: Build, mostRaces: number, options: CallOptions): Promise<void> {
    for (let races = 0; races < mostRaces; races++) {
      const ifMatch = versionOf(this.draft.peek());
      try {
        return await this.send(await build(), { ...options, ifMatch });
      } catch (error) {
        if (!hasStatus(error, 412)) throw error;
        // By chance, so that two tabs that keep meeting come apart.
        await new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(races * 100, 2000)));
        await this.reload(options);
      }
    }
    throw new Error("the draft keeps changing, as when files arrive; try again");
  }

  private async send(operations: Operation[], options: CallOptions): Promise<void> {
    if (operations.length === 0) return;
    await this.show(await this.request("PATCH", { ...options, body: operations }));
    const touches = (pattern: RegExp): boolean => operations.some(({ path }) => pattern.test(path));
    if (touches(/^\/sections\/[^/]+\/(files\/|folders\/|primary)/)) this.files.outdate();
    else if (touches(/^\/sections\/[^/]+\/files$/)) this.files.expectMore();
  }

  private async request(method: string, options?: CallOptions): Promise<Draft> {
    try {
      return await call(method, `${DRAFTS}/${this.id}?${WITHOUT_FILES}`, options);
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
      const { handle } = (this.fate.value = await fateOf(this.item));
      throw new ApiError(404, `this draft has been ${handle ? "deposited" : "deleted"}`);
    }
  }

  /** Replies can overtake each other. Returns whether this one was news. */
  private async show(draft: Draft): Promise<boolean> {
    const isSame = draft._embedded.submissionDefinition.id === this.layout.peek().id;
    const layout = isSame ? this.layout.peek() : await loadLayout(draft._embedded.submissionDefinition);
    if (Date.parse(draft.lastModified) <= Date.parse(this.draft.peek().lastModified)) return false;
    batch(() => {
      this.layout.value = layout;
      this.draft.value = draft;
    });
    return true;
  }
}

/** The folder "" stands for all files. */
export function folderPath(section: string, folder: string): string {
  return `/sections/${section}/folders/${(folder || "/").replace(/~/g, "~0").replace(/\//g, "~1")}`;
}

export function filePath(section: string, uuid: string): string {
  return `/sections/${section}/files/${uuid}`;
}
