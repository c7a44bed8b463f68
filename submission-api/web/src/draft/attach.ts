/** Adding finished uploads to a draft. */
import { folderOf, loadTree } from "../api/tree";
import type { Condition, FileUrl } from "../api/types";
import type { UploadNote } from "../uploads/notes";
import { isAtLeastAsClosed, isOpenToday } from "./access";
import type { DraftStore } from "./store";

/**
 * The server gives a new file the draft's default access. But a file that comes into a restricted folder,
 * as when that is picked again, must not be more open than most of that folder.
 */
class FolderRestrictions {
  private readonly known = new Map<string, Condition[] | undefined>();
  private readonly hasAny: boolean;

  constructor(private readonly store: DraftStore) {
    this.hasAny = store.files.accesses().some((access) => this.isStricter(access));
  }

  /** That of the nearest folder that has files, if it is stricter than the default. */
  async of(folder: string): Promise<Condition[] | undefined> {
    if (!this.hasAny || !folder) return undefined;
    if (!this.known.has(folder)) {
      const groups = (await loadTree(this.store.item, { folder, size: 1 })).access;
      const largest = groups.filter(({ fileCount }) => fileCount === groups[0]?.fileCount);
      const own = largest
        .map(({ accessConditions }) => accessConditions)
        .find((access) => this.isStricter(access));
      this.known.set(folder, groups.length > 0 ? own : await this.of(folderOf(folder)));
    }
    return this.known.get(folder);
  }

  /** A lease and an embargo each admit people when the other does not. Then today decides. */
  private isStricter(access: Condition[]): boolean {
    const usual = this.store.defaultAccess();
    return !isAtLeastAsClosed(usual, access) && (isOpenToday(usual) || !isOpenToday(access));
  }
}

/** The server compares each upload with the SHA-256 from this computer, and takes all or none. */
export function attach(store: DraftStore, notes: UploadNote[]): Promise<void> {
  return store.change(async () => {
    const section = store.section("tusupload")?.id;
    if (!section) throw new Error("this collection takes no uploads");
    await store.files.current();
    const [restrictions, value] = [new FolderRestrictions(store), [] as FileUrl[]];
    for (const { url = "", sha256, path = "", replaces, access } of notes) {
      // A replacement keeps the access of the file that it replaces, and any name that that has been given since.
      const accessConditions = replaces
        ? undefined
        : access
          ? [access]
          : await restrictions.of(folderOf(path));
      value.push({
        "file-url": url,
        sha256,
        replaceFile: replaces,
        replaceName: replaces ? false : undefined,
        accessConditions,
      });
    }
    return [{ op: "add", path: `/sections/${section}/files`, value }];
  });
}
