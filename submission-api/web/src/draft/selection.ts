/** Changes to several of a draft's files and folders at once. */
import { get } from "../api/client";
import { hasStatus } from "../api/http";
import { folderOf, loadTree, nameOf } from "../api/tree";
import type { Condition, TreeFile, TreeFolder } from "../api/types";
import { ACCESS_CHANGED, hasUnseenRestriction } from "./access";
import { type DraftStore, filePath, folderPath } from "./store";
import type { Workspace } from "./workspace";

const NOW = { isImmediate: true };

export interface Selected {
  /** A file's UUID, or a folder's path with a slash after it. */
  key: string;
  name: string;
  /** The folder that it is in. */
  parent: string;
  fileCount: number;
}

export function fileEntry(file: TreeFile): Selected {
  return { key: file.uuid, name: nameOf(file), parent: file.folder, fileCount: 1 };
}

export function folderEntry({ path, fileCount }: TreeFolder): Selected {
  return { key: `${path}/`, name: path, parent: folderOf(path), fileCount };
}

export function isFolder({ key }: Selected): boolean {
  return key.endsWith("/");
}

/** Without those that a selected folder holds anyway. */
export function outermost(entries: Selected[]): Selected[] {
  const folders = entries.filter(isFolder);
  return entries.filter(({ parent }) => !folders.some(({ key }) => `${parent}/`.startsWith(key)));
}

function pathsOf(store: DraftStore, entries: Selected[]): string[] {
  const section = store.fileSection();
  return outermost(entries).map((entry) =>
    isFolder(entry) ? folderPath(section, entry.name) : filePath(section, entry.key),
  );
}

export function filesIn(entries: Selected[]): number {
  return outermost(entries).reduce((sum, { fileCount }) => sum + fileCount, 0);
}

/** As they are now. Those that are gone are left out. */
export async function recounted(store: DraftStore, entries: Selected[]): Promise<Selected[]> {
  const count = (entry: Selected): Promise<number> =>
    isFolder(entry)
      ? loadTree(store.item, { folder: entry.name, size: 1 }, NOW).then(({ fileCount }) => fileCount)
      : get(`/core/bitstreams/${entry.key}`, NOW).then(
          () => 1,
          (error: unknown) => (hasStatus(error, 404) ? 0 : Promise.reject(error)),
        );
  const all = await Promise.all(entries.map(async (entry) => ({ ...entry, fileCount: await count(entry) })));
  return all.filter(({ fileCount }) => fileCount > 0);
}

/** It removes no more files than the person was told. */
export function remove(store: DraftStore, entries: Selected[]): Promise<void> {
  return store.changeNow(async () => {
    const now = await recounted(store, outermost(entries));
    if (filesIn(now) > filesIn(entries))
      throw new Error("more files have arrived there, so nothing was removed; go back, and look again");
    return pathsOf(store, now).map((path) => ({ op: "remove", path }));
  });
}

export async function setAccess(
  { store, uploads }: Workspace,
  entries: Selected[],
  condition: Condition,
): Promise<void> {
  const seen = store.files.accesses();
  await store.changeNow(async () => {
    await store.files.current(NOW);
    if (hasUnseenRestriction([...seen, [condition]], store.files.accesses())) throw new Error(ACCESS_CHANGED);
    return pathsOf(store, entries).map((path) => ({
      op: "add",
      path: `${path}/accessConditions`,
      value: [condition],
    }));
  });
  entries.filter(isFolder).forEach(({ name }) => uploads.setAccess(name, condition));
}
