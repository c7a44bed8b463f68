/** An item's files, a folder and a page at a time, so that their number does not matter. */
import { type CallOptions, get } from "./client";
import type { FileTree, StoredFile } from "./types";

export interface TreeQuery {
  folder?: string;
  /** Finds files at any depth, by their folder and name. */
  query?: string;
  /** Finds the files that have the same access as this one. */
  sameAccessAs?: string;
  page?: number;
  size?: number;
}

const PAGE_SIZE = 50;

export function loadTree(item: string, query: TreeQuery = {}, options?: CallOptions): Promise<FileTree> {
  const given = Object.entries({ size: PAGE_SIZE, ...query }).filter(([, value]) => value);
  const parameters = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return get(`/core/items/${item}/tree?${parameters}`, options);
}

/** The folder that a path lies in, spelt as the server does. Empty at the top. */
export function folderOf(path: string): string {
  const folders = path.split(/[/\\]/).slice(0, -1);
  return folders
    .filter((name) => name !== "" && name !== ".")
    .join("/")
    .normalize();
}

export function inFolder(folder: string, name: string): string {
  return folder ? `${folder}/${name}` : name;
}

export function nameOf(file: StoredFile): string {
  return file.metadata["dc.title"]?.[0]?.value ?? "Unnamed file";
}

export function sha256Of(file: StoredFile): string | undefined {
  return file.checkSums.find(({ checkSumAlgorithm }) => checkSumAlgorithm === "SHA-256")?.value;
}
