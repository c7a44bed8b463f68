/** Computes files' SHA-256 off the page's thread. The browser's own digest cannot take a file in pieces. */
import { createSHA256, type IHasher } from "hash-wasm";

export type Request = { id: number; file: Blob } | { id: number; stop: true };
export type Reply = { id: number } & ({ done: number } | { sha256: string } | { fault: "read" | "hash" });

/** Two of these are in memory for each file: one being read, and one being hashed. */
const PIECE = 4 << 20;

const running = new Set<number>();
const idle: IHasher[] = [];

function answer(reply: Reply): void {
  postMessage(reply);
}

async function hash(id: number, file: Blob): Promise<void> {
  const read = (at: number): Promise<ArrayBuffer | undefined> =>
    file
      .slice(at, at + PIECE)
      .arrayBuffer()
      .catch(() => undefined);
  const hasher = (idle.pop() ?? (await createSHA256())).init();
  try {
    let next = read(0);
    for (let done = 0; running.has(id);) {
      const piece = await next;
      // A file that has shrunk gives less than was asked for.
      if (piece?.byteLength !== Math.min(PIECE, file.size - done)) return answer({ id, fault: "read" });
      done += piece.byteLength;
      if (done < file.size) next = read(done);
      hasher.update(new Uint8Array(piece));
      if (done === file.size) return answer({ id, sha256: hasher.digest() });
      answer({ id, done });
    }
  } finally {
    running.delete(id);
    idle.push(hasher);
  }
}

onmessage = ({ data }: MessageEvent<Request>): void => {
  if ("stop" in data) return void running.delete(data.id);
  running.add(data.id);
  hash(data.id, data.file).catch(() => answer({ id: data.id, fault: "hash" }));
};
