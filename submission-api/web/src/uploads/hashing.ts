/** The page's side of the worker that hashes files. */
import { PREFIX } from "../router";
import type { Reply, Request } from "./hasher.worker";
import { FileChanged } from "./transfer";

const NO_WORKER = "this browser could not compute the file's checksum";

const listeners = new Map<number, (reply: Reply) => void>();
let worker: Worker | undefined;
let lastId = 0;

/** Call it early too, so that the script is at hand if the network fails later. */
export function startHasher(): Worker {
  if (worker) return worker;
  worker = new Worker(`${PREFIX}/assets/hasher.js`);
  worker.onmessage = ({ data }: MessageEvent<Reply>) => listeners.get(data.id)?.(data);
  worker.onerror = () => {
    worker?.terminate();
    worker = undefined;
    listeners.forEach((listen, id) => listen({ id, fault: "hash" }));
  };
  return worker;
}

/** One pass over a file, from its first byte. */
export class Hashing {
  readonly sha256: Promise<string>;
  /** Bytes. */
  done = 0;
  private readonly id = ++lastId;

  constructor(file: File) {
    this.sha256 = new Promise((resolve, reject) => {
      listeners.set(this.id, (reply) => {
        if ("done" in reply) return void (this.done = reply.done);
        listeners.delete(this.id);
        if ("sha256" in reply) resolve(reply.sha256);
        else reject(reply.fault === "read" ? new FileChanged() : new Error(NO_WORKER));
      });
    });
    // Nobody may be waiting yet when it fails.
    this.sha256.catch(() => undefined);
    startHasher().postMessage({ id: this.id, file } satisfies Request);
  }

  stop(): void {
    listeners.get(this.id)?.({ id: this.id, fault: "hash" });
    worker?.postMessage({ id: this.id, stop: true } satisfies Request);
  }
}
