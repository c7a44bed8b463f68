/** Finds what a draft has already of the files that were picked. */
import { get } from "../api/client";
import { persist } from "../api/http";
import { folderOf, inFolder, loadTree, nameOf, sha256Of } from "../api/tree";
import { entries, type List, type StoredFile } from "../api/types";
import { first } from "../format";
import type { UploadNote } from "./notes";
import type { Picked } from "./picking";

const PAGE_SIZE = 1000;
/** Up to so many single files are looked up by name. More are found by going through the top folder. */
const LOOKED_UP_BY_NAME = 5;

export interface Twin {
  uuid: string;
  size: number;
  sha256?: string;
  standsFor?: UploadNote;
}

export interface DraftKey {
  id: number;
  item: string;
}

export function placeOf(name: string, path = ""): string {
  return inFolder(folderOf(path), name.normalize());
}

async function* below({ id }: DraftKey, folder: string): AsyncGenerator<StoredFile[]> {
  for (let page = 0, pages = 1; page < pages; page++) {
    const query = new URLSearchParams({ folder, page: String(page), size: String(PAGE_SIZE) });
    const list = await persist(() =>
      get<List<StoredFile>>(`/submission/workspaceitems/${id}/files?${query}`),
    );
    pages = list.page.totalPages;
    yield entries(list);
  }
}

async function* atTheTop({ item }: DraftKey, query?: string): AsyncGenerator<StoredFile[]> {
  for (let page = 0, pages = 1; page < pages; page++) {
    const tree = await persist(() => loadTree(item, { query, page, size: PAGE_SIZE }));
    const own = tree.files.filter(({ folder }) => folder === "");
    // What a search finds in folders comes after the top's own files.
    pages = own.length < tree.files.length ? 0 : tree.page.totalPages;
    yield own;
  }
}

export class Stored {
  private readonly byPlace = new Map<string, Twin[]>();
  /** By folder and size: files that none of the picked ones is named like. */
  private readonly strays = new Map<string, Twin[]>();

  /** Only of folders that are picked whole is it known which names they lack. */
  static async find(draft: DraftKey, picked: Picked[], areWhole: boolean): Promise<Stored> {
    const places = new Set(picked.map(({ file, path }) => placeOf(file.name, path)));
    const tops = new Set(
      [...places].filter((place) => place.includes("/")).map((place) => place.split("/")[0] ?? ""),
    );
    const single = [...places].filter((place) => !place.includes("/"));
    const sources = [
      ...[...tops].map((top) => below(draft, top)),
      ...(single.length > LOOKED_UP_BY_NAME
        ? [atTheTop(draft)]
        : single.map((name) => atTheTop(draft, name))),
    ];
    const stored = new Stored();
    for (const source of sources)
      for await (const files of source) files.forEach((file) => stored.add(file, places));
    if (!areWhole) stored.strays.clear();
    return stored;
  }

  /** Those that have its folder and name. */
  namesakes({ name, path }: UploadNote): Twin[] {
    return this.byPlace.get(placeOf(name, path)) ?? [];
  }

  /** Whether the draft has this file. One that was renamed there must not come back under its old name. */
  async has(note: UploadNote, checksum: () => Promise<string>): Promise<boolean> {
    const [namesakes, key] = [this.namesakes(note), `${folderOf(note.path ?? "")}/${note.size}`];
    const renamed = (note.path && note.size > 0 && this.strays.get(key)) || [];
    const candidates = namesakes.length > 0 ? namesakes.filter(({ size }) => size === note.size) : renamed;
    const sha256 = candidates.length > 0 && (await checksum());
    const twin = candidates.find((each) => each.sha256 === sha256 && (each.standsFor ?? note) === note);
    // Two equal files of a folder are both wanted, so a renamed one stands for only one of them.
    if (twin && candidates === renamed) twin.standsFor = note;
    return twin !== undefined;
  }

  private add(file: StoredFile, picked: Set<string>): void {
    const path = first(file.metadata, "dc.source") ?? "";
    const place = placeOf(nameOf(file), path);
    const [map, key] = picked.has(place)
      ? [this.byPlace, place]
      : [this.strays, `${folderOf(path)}/${file.sizeBytes}`];
    const twins = map.get(key) ?? [];

    twins.push({ uuid: file.uuid, size: file.sizeBytes, sha256: sha256Of(file) });
    map.set(key, twins);
  }
}
