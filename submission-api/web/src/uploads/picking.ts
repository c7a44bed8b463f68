/** Files that were picked or dropped, each with its path if it came from a folder. */

export interface Picked {
  file: File;
  path?: string;
}

export function picked(files: FileList | null): Picked[] {
  return [...(files ?? [])].map((file) => ({ file, path: file.webkitRelativePath || undefined }));
}

export async function dropped(transfer: DataTransfer): Promise<Picked[]> {
  // The items can be read only while the drop event lasts, so nothing is awaited before this.
  const items = [...transfer.items].map((item) => ({
    entry: item.webkitGetAsEntry(),
    file: item.getAsFile(),
  }));
  const found = items.map(({ entry, file }) => (entry?.isDirectory ? walk(entry) : file ? [{ file }] : []));
  return (await Promise.all(found)).flat();
}

async function walk(entry: FileSystemEntry): Promise<Picked[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) =>
      (entry as FileSystemFileEntry).file(resolve, reject),
    );
    return [{ file, path: entry.fullPath.slice(1) }];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const children: FileSystemEntry[] = [];
  // A folder comes in batches.
  for (let count = -1; count < children.length;) {
    count = children.length;
    children.push(
      ...(await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject))),
    );
  }
  children.sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
  return (await Promise.all(children.map(walk))).flat();
}
