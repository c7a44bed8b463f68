import { API, ApiError, send } from "./http";
import { authorization, noteRefusal, replacementFor, session } from "./session";
import type { DownloadToken, StoredFile } from "./types";

export interface CallOptions {
  /** Sent as JSON, but for form data, and for a string, which is a list of URIs. */
  body?: unknown;
  /** The version of the item that the call is meant for. If the item has another, it fails with 412. */
  ifMatch?: string;
  /** For what must happen now or not at all. Any other call waits for the person to sign in again. */
  isImmediate?: boolean;
}

export async function call<T>(method: string, path: string, options: CallOptions = {}): Promise<T> {
  const { body, ifMatch, isImmediate } = options;
  const isRaw = body === undefined || body instanceof FormData;
  const type = typeof body === "string" ? "text/uri-list" : "application/json";
  const content = isRaw || typeof body === "string" ? body : JSON.stringify(body);
  for (;;) {
    const token = session.peek()?.token;
    const headers = {
      ...authorization(),
      ...(isRaw ? {} : { "Content-Type": type }),
      ...(ifMatch ? { "If-Match": ifMatch } : {}),
    };
    try {
      // A cache would let requests for one address wait for each other, and keep private replies.
      const response = await send(path, { method, headers, body: content, cache: "no-store" });
      const broken = (): never => {
        throw new ApiError(0, "the server's reply broke off");
      };
      return (response.status === 204 ? undefined : await response.json().catch(broken)) as T;
    } catch (error) {
      if (!(error instanceof ApiError && error.needsSignIn && token)) throw error;
      if (isImmediate && token === session.peek()?.token) {
        noteRefusal(token);
        throw new ApiError(401, "your session has ended; sign in, and try again");
      }
      await replacementFor(token);
    }
  }
}

export function get<T>(path: string, options?: CallOptions): Promise<T> {
  return call<T>("GET", path, options);
}

/** The path below the root that one of the API's links has. */
export function pathOf(href: string): string {
  return href.slice(href.lastIndexOf("/server/api") + "/server/api".length);
}

export function contentUrl(file: StoredFile): string {
  return `${API}/core/bitstreams/${file.uuid}/content`;
}

/** Hands the browser a plain link, so that it saves the file as it arrives, however large. */
export async function downloadWithToken(file: StoredFile): Promise<void> {
  const path = `/authn/shortlivedtokens?bitstream=${file.uuid}`;
  const { token } = await call<DownloadToken>("POST", path, { isImmediate: true });
  const query = `?authentication-token=${token}`;
  // A refusal would otherwise show only as a failed download.
  await send(pathOf(contentUrl(file)) + query, { method: "HEAD" });
  Object.assign(document.createElement("a"), { href: contentUrl(file) + query, download: "" }).click();
}
