/** Finds the unfinished upload that a picked file belongs to. */
import type { Entry } from "./entry";
import type { UploadNote } from "./notes";

export function identity({ name, size, modified }: UploadNote): string {
  return JSON.stringify([name, size, modified]);
}

export class Known {
  private readonly byPlace = new Map<string, Entry[]>();
  private readonly byIdentity = new Map<string, Entry[]>();

  constructor(entries: Entry[]) {
    const add = (map: Map<string, Entry[]>, key: string, entry: Entry): void => {
      if (!map.get(key)?.push(entry)) map.set(key, [entry]);
    };
    for (const entry of entries) {
      add(this.byPlace, entry.note.path ?? entry.note.name, entry);
      add(this.byIdentity, identity(entry.note), entry);
    }
  }

  same(note: UploadNote): Entry | undefined {
    const exact = this.at(note).find((entry) => identity(entry.note) === identity(note));
    // A file that came in a folder may be picked again alone.
    const [twin, another] = this.byIdentity.get(identity(note)) ?? [];
    return exact ?? (note.path || another || twin?.file ? undefined : twin);
  }

  /** A single file that is only named like another may be a different one, and then both are wanted. */
  olderVersion(note: UploadNote): Entry | undefined {
    return this.at(note).find((entry) => (note.path ? !entry.is("attaching") : entry.is("changed")));
  }

  private at({ path, name }: UploadNote): Entry[] {
    return this.byPlace.get(path ?? name) ?? [];
  }
}
