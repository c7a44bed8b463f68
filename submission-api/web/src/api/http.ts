import { PREFIX } from "../router";
import { inPlainWords } from "./messages";
import type { ErrorReply } from "./types";

export const API = `${PREFIX}/server/api`;
const SERVER_FAULTS = 4;
const LONGEST_PAUSE_MS = 10_000;
/** A connection that died while the computer slept would otherwise hang for minutes. */
const TIMEOUT_MS = 60_000;

export class ApiError extends Error {
  /** `status` is 0 if the server was not reached. */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }

  /** Trouble between here and the server, or in it, that is likely to end. Traefik says 499 when it cuts. */
  get isPassing(): boolean {
    return [0, 408, 429, 499, 502, 503, 504].includes(this.status);
  }

  /** Without a valid token, a change is refused for its missing CSRF token first. */
  get needsSignIn(): boolean {
    return this.status === 401 || (this.status === 403 && this.message.includes("Invalid CSRF token"));
  }
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof ApiError && error.status === status;
}

/** One attempt. `path` lies below the API's root. */
export async function send(path: string, init: RequestInit): Promise<Response> {
  const signal = init.body instanceof FormData ? null : AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(API + path, { ...init, signal }).catch(() => undefined);
  if (!response) throw new ApiError(0, "the server cannot be reached");
  if (response.ok) return response;
  const problem: Partial<ErrorReply> = await response.json().catch(() => ({}));
  // Only the API's own word says that something is gone. A proxy answers 404 while it has no server.
  if (response.status === 404 && !problem.message) throw new ApiError(0, "the server cannot be reached");
  throw new ApiError(response.status, inPlainWords(response.status, problem.message));
}

/** Waits longer after each failure, but not once the network is back. */
export function pause(failures: number): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      clearTimeout(timer);
      removeEventListener("online", done);
      resolve();
    };
    const timer = setTimeout(done, Math.min(LONGEST_PAUSE_MS, 250 * 2 ** failures));
    addEventListener("online", done);
  });
}

/** Repeats `attempt` through any outage. `onTrouble` hears of each failure. */
export async function persist<T>(attempt: () => Promise<T>, onTrouble?: () => void): Promise<T> {
  for (let failures = 0, faults = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      // A fault in the server may be a passing one too, but it must not hold up all else for ever.
      if (!error.isPassing && (error.status < 500 || ++faults > SERVER_FAULTS)) throw error;
      onTrouble?.();
      await pause(failures);
    }
  }
}
