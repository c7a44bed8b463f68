/** Adding finished uploads to a draft. */
import { folderOf, loadTree } from "../api/tree";
import type { Condition, FileUrl } from "../api/types";
import type { UploadNote } from "../uploads/notes";
import { accessKey, isAtLeastAsClosed, isOpen } from "./access";
import type { DraftStore } from "./store";

/**
 * The server gives a new file the draft's default access. But a file that comes into a restricted folder,
 * as when that was restricted in mid-upload, must not be more open than the rest of it.
 */
class FolderRestrictions {
  private readonly known = new Map<string, Condition[] | undefined>();
  private readonly hasAny: boolean;

  constructor(private readonly store: DraftStore) {
    this.hasAny = store.files.accesses().some((access) => this.isStricter(access));
  }

  /** That of the nearest folder that has files, if they all share one. */
  async of(folder: string): Promise<Condition[] | undefined> {
    if (!this.hasAny || !folder) return undefined;
    if (!this.known.has(folder)) {
      const [group, another] = (await loadTree(this.store.item, { folder, size: 1 })).access;
      const shared = group && !another && this.isStricter(group.accessConditions);
      this.known.set(
        folder,
        shared ? group.accessConditions : group ? undefined : await this.of(folderOf(folder)),
      );
    }
    return this.known.get(folder);
  }

  private isStricter(access: Condition[]): boolean {
    const usual = this.store.defaultAccess();
    return !isOpen(access) && accessKey(access) !== accessKey(usual) && isAtLeastAsClosed(access, usual);
  }
}

/** The server compares each upload with the SHA-256 from this computer, and takes all or none. */
export function attach(store: DraftStore, notes: UploadNote[]): Promise<void> {
  return store.change(async () => {
    const section = store.section("tusupload")?.id;
    if (!section) throw new Error("this collection takes no uploads");
    await store.files.current();
    const [restrictions, value] = [new FolderRestrictions(store), [] as FileUrl[]];
    for (const { url = "", sha256, path = "", replaces } of notes) {
      // A replacement keeps the access of the file that it replaces.
      const accessConditions = replaces ? undefined : await restrictions.of(folderOf(path));
      value.push({ "file-url": url, sha256, replaceFile: replaces, accessConditions });
    }
    return [{ op: "add", path: `/sections/${section}/files`, value }];
  });
}
