/** Files that were picked or dropped, each with its path if it came from a folder. */

export interface Picked {
  file: File;
  path?: string;
}

const SLICE_MS = 20;

/** A browser asks the disk for each file's size, so work on thousands is spread out. */
export async function inSlices<T>(all: Iterable<T>, work: (each: T) => void): Promise<void> {
  let start = performance.now();
  for (const each of all) {
    work(each);
    if (performance.now() - start < SLICE_MS) continue;
    // Unlike a timer, a message is not held back in a hidden tab.
    const { port1, port2 } = new MessageChannel();
    await new Promise((resolve) => [(port1.onmessage = resolve), port2.postMessage(null)]);
    port1.close();
    start = performance.now();
  }
}

export function picked(files: File[]): Picked[] {
  return files.map((file) => ({ file, path: file.webkitRelativePath || undefined }));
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
  return (await Promise.all(children.map(walk))).flat();
}
