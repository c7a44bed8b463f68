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
  place: string;
}

export interface DraftKey {
  id: number;
  item: string;
}

/** Its folder and name as the server records them: a backslash counts as a slash. */
function placeOf(name: string, path = name): string {
  return inFolder(folderOf(path), (name.split(/[/\\]/).findLast(Boolean) ?? "").normalize());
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
  /** By size: files in the picked folders that no picked file is named like. They may have been renamed. */
  private readonly strays = new Map<string, Twin[]>();

  static async find(draft: DraftKey, picked: Picked[]): Promise<Stored> {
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
    return stored;
  }

  /** Those that have its folder and name. */
  namesakes({ name, path }: UploadNote): Twin[] {
    return this.byPlace.get(placeOf(name, path)) ?? [];
  }

  /** One that has its bytes: under its name, or if that is not in use, under another. */
  async twinOf(note: UploadNote, checksum: () => Promise<string>): Promise<Twin | undefined> {
    const namesakes = this.namesakes(note);
    const renamed = (note.path && note.size > 0 && this.strays.get(String(note.size))) || [];
    const candidates = namesakes.length > 0 ? namesakes.filter(({ size }) => size === note.size) : renamed;
    const sha256 = candidates.length > 0 && (await checksum());
    return candidates.find((each) => each.sha256 === sha256);
  }

  private add(file: StoredFile, picked: Set<string>): void {
    const place = placeOf(nameOf(file), first(file.metadata, "dc.source") ?? "");
    const twin = { uuid: file.uuid, place, size: file.sizeBytes, sha256: sha256Of(file) };
    const [map, key] = picked.has(place) ? [this.byPlace, place] : [this.strays, String(twin.size)];
    if (!map.get(key)?.push(twin)) map.set(key, [twin]);
  }
}
