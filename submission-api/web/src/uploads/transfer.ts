/** Sends one file with tus-js-client, and keeps at it through outages, sign-ins and proxies' limits. */
import { type DetailedError, Upload } from "tus-js-client";

import { pause } from "../api/http";
import { authorization, replacementFor, session } from "../api/session";
import type { UploadNote } from "./notes";

const LARGEST_CHUNK_BEHIND_A_LIMIT = 64 << 20;
const SMALLEST_CHUNK = 64 << 10;
/** A connection that died while the computer slept reports nothing at all. */
const STALL_MS = 45_000;
/** A proxy may cut a body that is too large without an answer. This many cuts in a row count as that. */
const SILENT_REFUSALS = 3;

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

/** Resolves when the file is stored or `signal` aborts, and rejects if trying again cannot help. */
export async function transfer(
  file: File,
  note: UploadNote,
  endpoint: string,
  progress: Progress,
  signal: AbortSignal,
): Promise<void> {
  let [failures, cuts, lastOffset] = [0, 0, 0];
  while (!signal.aborted) {
    const [token, tried] = [session.value?.token, Math.min(chunkSize, file.size - lastOffset)];
    const failure = await attempt(file, note, endpoint, progress, signal);
    if (!failure || signal.aborted) return;
    const { method, status, reason, offset = lastOffset } = failure;
    if (offset > lastOffset) [failures, cuts] = [0, 0];
    lastOffset = offset;
    cuts = method === "PATCH" && status === 0 && navigator.onLine ? cuts + 1 : 0;

    if (((status === 413 && !reason) || cuts >= SILENT_REFUSALS) && tried > SMALLEST_CHUNK) {
      const smaller = Math.max(SMALLEST_CHUNK, 2 ** Math.floor(Math.log2(tried / 2)));
      [chunkSize, cuts] = [Math.min(chunkSize, LARGEST_CHUNK_BEHIND_A_LIMIT, smaller), 0];
      continue;
    }
    // After a 404 or a 410 to a PATCH, the next attempt starts the file anew.
    const mayPass = status === 0 || status >= 500 || [401, 408, 409, 423, 429].includes(status);
    if (!mayPass && !(method === "PATCH" && [404, 410].includes(status) && failures < 3)) {
      throw new Error(reason ?? `the server refused the upload with the status ${status}`);
    }
    await file
      .slice(0, 1)
      .arrayBuffer()
      .catch(() =>
        Promise.reject(new Error("the file has changed or can no longer be read; choose it again")),
      );
    progress.troubled();
    await (status === 401 ? replacementFor(token) : pause(failures++));
  }
}

function attempt(
  file: File,
  note: UploadNote,
  endpoint: string,
  progress: Progress,
  signal: AbortSignal,
): Promise<Failure | undefined> {
  return new Promise((resolve) => {
    let [offset, status, method]: [number | undefined, number, string | undefined] = [
      undefined,
      0,
      undefined,
    ];
    let watchdog: number | undefined;
    const end = (failure?: Failure): void => {
      clearTimeout(watchdog);
      signal.removeEventListener("abort", giveUp);
      removeEventListener("offline", giveUp);
      resolve(failure);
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
        offset = Number(response.getHeader("Upload-Offset") ?? offset ?? 0);
        // The client would start from nothing after any failed HEAD, even a proxy's 502.
        if (method === "HEAD" && status >= 400 && status !== 404 && status !== 410)
          throw new Error("no offset");
      },
      onUploadUrlAvailable: () => upload.url && progress.created(upload.url),
      onProgress(bytes) {
        expectMore();
        progress.sent(bytes);
      },
      onSuccess: () => end(),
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
