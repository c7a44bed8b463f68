/** Changes to several of a draft's files and folders at once. */
import { folderOf, nameOf } from "../api/tree";
import type { Condition, TreeFile, TreeFolder } from "../api/types";
import { ACCESS_CHANGED, hasUnseenRestriction } from "./access";
import { type DraftStore, filePath, folderPath } from "./store";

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

export function remove(store: DraftStore, entries: Selected[]): Promise<void> {
  return store.changeNow(pathsOf(store, entries).map((path) => ({ op: "remove", path })));
}

export async function setAccess(store: DraftStore, entries: Selected[], condition: Condition): Promise<void> {
  const seen = store.files.accesses();
  await store.reload({ isImmediate: true });
  await store.files.current();
  if (hasUnseenRestriction(seen, store.files.accesses())) throw new Error(ACCESS_CHANGED);
  const paths = pathsOf(store, entries).map((path) => `${path}/accessConditions`);
  await store.changeNow(paths.map((path) => ({ op: "add", path, value: [condition] })));
}
