/** One draft as the server last showed it. Changes go out one at a time, and outlast outages. */
import { computed, signal } from "@preact/signals";

import { call, get, pathOf } from "../api/client";
import { ApiError, pause } from "../api/http";
import { entries } from "../api/types";
import type {
  Draft,
  FileSection,
  Form,
  Metadata,
  Operation,
  Section,
  StoredFile,
  UploadRules,
} from "../api/types";
import { first } from "../format";

export const DRAFTS = "/submission/workspaceitems";

/** What the repository's configuration asks of a draft. */
export interface Layout {
  id: string;
  sections: Section[];
  forms: Map<string, Form>;
  uploads: Map<string, UploadRules>;
}

export interface ListedFile {
  file: StoredFile;
  section: string;
  /** Its place in its section, and how many are there. */
  index: number;
  of: number;
  path: string;
  isPrimary: boolean;
}

export function sectionsOf(draft: Draft): Section[] {
  return entries(draft._embedded.submissionDefinition._embedded.sections);
}

export function titleOf(draft: Draft): string | undefined {
  const forms = sectionsOf(draft).filter(({ sectionType }) => sectionType === "submission-form");
  return forms.map(({ id }) => first(draft.sections[id] as Metadata, "dc.title")).find(Boolean);
}

export function filesOf(draft: Draft): ListedFile[] {
  const holders = sectionsOf(draft).filter(({ sectionType }) => sectionType.endsWith("upload"));
  return holders.flatMap(({ id }) => {
    const { files, primary } = draft.sections[id] as FileSection;
    return files.map((file, index) => {
      const path = `/sections/${id}/files/${index}`;
      return { file, section: id, index, of: files.length, path, isPrimary: file.uuid === primary };
    });
  });
}

async function loadLayout(draft: Draft): Promise<Layout> {
  const { id } = draft._embedded.submissionDefinition;
  const layout: Layout = { id, sections: sectionsOf(draft), forms: new Map(), uploads: new Map() };
  const load = async ({ id, sectionType, _links: { config } }: Section): Promise<void> => {
    if (!config) return;
    if (sectionType === "submission-form") layout.forms.set(id, await get(pathOf(config.href)));
    else layout.uploads.set(id, await get(`${pathOf(config.href)}?embed=metadata`));
  };
  await Promise.all(layout.sections.map(load));
  return layout;
}

export class DraftStore {
  readonly draft;
  readonly layout;
  readonly files = computed(() => filesOf(this.draft.value));
  /** Changes that the server has not confirmed yet. */
  readonly unsaved = signal(0);
  readonly isRetrying = signal(false);
  private last: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly id: number,
    draft: Draft,
    layout: Layout,
  ) {
    this.draft = signal(draft);
    this.layout = signal(layout);
  }

  static async open(id: number): Promise<DraftStore> {
    const draft = await get<Draft>(`${DRAFTS}/${id}`);
    return new DraftStore(id, draft, await loadLayout(draft));
  }

  section(type: Section["sectionType"]): Section | undefined {
    return this.layout.value.sections.find(({ sectionType }) => sectionType === type);
  }

  /** `operations` must be safe to repeat. */
  patch(operations: Operation[]): Promise<void> {
    return this.enqueue(() => this.send(operations));
  }

  /** Paths name files by position, so each attempt works them out from the draft as it is then. */
  patchFiles(build: (files: ListedFile[]) => Operation[]): Promise<void> {
    return this.enqueue(async () => {
      await this.reload();
      await this.send(build(this.files.value));
    });
  }

  patchFile(uuid: string, build: (file: ListedFile) => Operation[]): Promise<void> {
    return this.patchFiles((files) => files.filter(({ file }) => file.uuid === uuid).flatMap(build));
  }

  refresh(): Promise<void> {
    return this.enqueue(() => this.reload());
  }

  async settled(): Promise<void> {
    while (this.unsaved.value > 0) await this.last;
  }

  private async reload(): Promise<void> {
    await this.show(await get(`${DRAFTS}/${this.id}`));
  }

  private async send(operations: Operation[]): Promise<void> {
    if (operations.length > 0) await this.show(await call("PATCH", `${DRAFTS}/${this.id}`, operations));
  }

  private async show(draft: Draft): Promise<void> {
    const isSame = draft._embedded.submissionDefinition.id === this.layout.value.id;
    const layout = isSame ? this.layout.value : await loadLayout(draft);
    this.draft.value = draft;
    this.layout.value = layout;
  }

  private enqueue(attempt: () => Promise<void>): Promise<void> {
    const persist = async (): Promise<void> => {
      for (let failures = 0; ; failures++) {
        try {
          return await attempt();
        } catch (error) {
          if (!(error instanceof ApiError && error.isPassing)) throw error;
          this.isRetrying.value = true;
          await pause(failures);
        }
      }
    };
    this.unsaved.value++;
    const done = this.last.then(persist).finally(() => {
      this.isRetrying.value = false;
      this.unsaved.value--;
    });
    this.last = done.catch(() => undefined);
    return done;
  }
}
