/** Sends one file with tus-js-client, and keeps at it through outages, sign-ins and proxies' limits. */
import { type DetailedError, Upload } from "tus-js-client";

import { pause } from "../api/http";
import { authorization, replacementFor, session } from "../api/session";
import type { UploadNote } from "./notes";

/** Up to this size a file goes with its creation, in one request. */
export const SMALL_FILE = 1 << 20;
const LARGEST_CHUNK_BEHIND_A_LIMIT = 64 << 20;
const SMALLEST_CHUNK = 64 << 10;
/** A connection that died while the computer slept reports nothing at all. */
const STALL_MS = 45_000;
/** Whether a failed request got anywhere shows only in the next. This many in a row surely did not. */
const FRUITLESS_TRIES = 3;

/** What one file learns about a proxy's limit holds for all. */
let chunkSize = Infinity;

export interface Progress {
  created(url: string): void;
  sent(bytes: number): void;
  troubled(): void;
}

interface Failure {
  method?: string;
  /** 0 if there was no answer. */
  status: number;
  /** Set if it was the tus server that answered, and not something on the way. */
  reason?: string;
  /** Where the server said that the upload stood. */
  offset?: number;
}

interface Success {
  /** The server's, in hex, unless something on the way has dropped it. */
  sha256?: string;
}

export class FileChanged extends Error {
  constructor() {
    super("this file changed, or was moved, during its upload; it was not added");
  }
}

/** Browsers that can tell refuse to read a file that has changed since it was picked. */
export async function requireUnchanged(file: File): Promise<void> {
  const firstByte = file.slice(0, 1).arrayBuffer();
  await firstByte.catch(() => Promise.reject(new FileChanged()));
}

/** Resolves when the file is stored. Rejects when `signal` aborts, or if trying again cannot help. */
export async function transfer(
  file: File,
  note: UploadNote,
  endpoint: string,
  progress: Progress,
  signal: AbortSignal,
): Promise<Success> {
  // In a row since the offset last advanced: all failures, those that may last, and PATCHes cut on the way.
  let [failures, refusals, cuts, lastOffset] = [0, 0, 0, 0];
  for (let isFirst = true; ; isFirst = false) {
    signal.throwIfAborted();
    const [token, tried] = [session.peek()?.token, Math.min(chunkSize, file.size - lastOffset)];
    const isWhole = isFirst && file.size <= Math.min(SMALL_FILE, chunkSize);
    const outcome = await attempt(file, note, { endpoint, isWhole }, progress, signal);
    signal.throwIfAborted();
    if (!("status" in outcome)) return outcome;
    await requireUnchanged(file);
    const { method, status, reason, offset = lastOffset } = outcome;
    if (offset > lastOffset) [failures, refusals, cuts] = [0, 0, 0];
    lastOffset = offset;
    cuts = method === "PATCH" && !reason && navigator.onLine ? cuts + 1 : 0;

    // A proxy may limit a body's size without saying so, or keep all of it back and limit its time.
    if (((status === 413 && !reason) || cuts >= FRUITLESS_TRIES) && tried > SMALLEST_CHUNK) {
      const smaller = Math.max(SMALLEST_CHUNK, 2 ** Math.floor(Math.log2(tried / 2)));
      chunkSize = Math.min(chunkSize, LARGEST_CHUNK_BEHIND_A_LIMIT, smaller);
      [failures, refusals, cuts] = [0, 0, 0];
      continue;
    }
    // Proxies cut with all kinds of statuses, so any is tried again. After a 404 or a 410, that starts anew.
    const mayPass = status === 0 || status >= 499 || [401, 408, 409, 423, 429].includes(status);
    if (!mayPass && ((method === "POST" && reason) || ++refusals >= FRUITLESS_TRIES))
      throw new Error(reason ?? `the upload was refused on its way to the server (status ${status})`);
    progress.troubled();
    await (status === 401 ? replacementFor(token) : pause(failures++));
  }
}

function sha256In(reprDigest: string | undefined): string | undefined {
  const [, base64] = /sha-256=:([A-Za-z\d+/]{43}=):/.exec(reprDigest ?? "") ?? [];
  const digits = (byte: string): string => byte.charCodeAt(0).toString(16).padStart(2, "0");
  return base64 && [...atob(base64)].map(digits).join("");
}

function attempt(
  file: File,
  note: UploadNote,
  { endpoint, isWhole }: { endpoint: string; isWhole: boolean },
  progress: Progress,
  signal: AbortSignal,
): Promise<Success | Failure> {
  return new Promise((resolve) => {
    let offset: number | undefined;
    let method: string | undefined;
    let status = 0;
    let watchdog: number | undefined;
    const end = (outcome: Success | Failure): void => {
      clearTimeout(watchdog);
      signal.removeEventListener("abort", giveUp);
      removeEventListener("offline", giveUp);
      resolve(outcome);
    };
    const giveUp = (): void => {
      void upload.abort();
      end({ status: 0, offset });
    };
    const expectMore = (): void => {
      clearTimeout(watchdog);
      watchdog = setTimeout(giveUp, STALL_MS);
    };
    const upload: Upload = new Upload(file, {
      endpoint,
      uploadUrl: note.url,
      uploadDataDuringCreation: isWhole,
      chunkSize,
      metadata: {
        filename: note.name,
        filetype: file.type,
        ...(note.path ? { relativePath: note.path } : {}),
      },
      retryDelays: null,
      storeFingerprintForResuming: false,
      onBeforeRequest(request) {
        [method, status] = [request.getMethod(), 0];
        Object.entries(authorization()).forEach(([name, value]) => request.setHeader(name, value));
        expectMore();
      },
      onAfterResponse(_, response) {
        status = response.getStatus();
        // A proxy answers 404 while it has no server.
        if (status === 404 && !response.getHeader("Tus-Resumable")) status = 502;
        const reported = response.getHeader("Upload-Offset");
        offset = reported ? Number(reported) : method === "POST" && status < 300 ? 0 : offset;
        // The client would start from nothing after any failed HEAD, even a proxy's 502.
        if (method === "HEAD" && status >= 400 && status !== 404 && status !== 410)
          throw new Error("no offset");
      },
      onUploadUrlAvailable: () => upload.url && progress.created(upload.url),
      onProgress(bytes) {
        expectMore();
        progress.sent(bytes);
      },
      onSuccess: ({ lastResponse }) => end({ sha256: sha256In(lastResponse.getHeader("Repr-Digest")) }),
      onError(error) {
        const reason = /^ERR_[A-Z_]+: (.*)/.exec(
          (error as DetailedError).originalResponse?.getBody() ?? "",
        )?.[1];
        end({ method, status: status < 400 ? 0 : status, reason, offset });
      },
    });
    signal.addEventListener("abort", giveUp);
    addEventListener("offline", giveUp);
    upload.start();
  });
}

/** Frees the server's space. If this fails, the upload expires. */
export function terminate(url: string): void {
  Upload.terminate(url, { headers: authorization(), retryDelays: [1000, 5000] }).catch(() => undefined);
}
