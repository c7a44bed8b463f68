import { API, ApiError, send } from "./http";
import { authorization, replacementFor, session } from "./session";
import type { DownloadToken, StoredFile } from "./types";

/**
 * `body` is sent as JSON, but for form data, and for a string, which is a list of URIs.
 * If the token has run out, the call waits until the person has signed in again.
 */
export async function call<T>(method: string, path: string, body?: unknown): Promise<T> {
  const isRaw = body === undefined || body instanceof FormData;
  const type = typeof body === "string" ? "text/uri-list" : "application/json";
  const content = isRaw || typeof body === "string" ? body : JSON.stringify(body);
  for (;;) {
    const token = session.value?.token;
    const headers = { ...authorization(), ...(isRaw ? {} : { "Content-Type": type }) };
    try {
      const response = await send(path, { method, headers, body: content });
      const broken = (): never => {
        throw new ApiError(0, "the server's reply broke off");
      };
      return (response.status === 204 ? undefined : await response.json().catch(broken)) as T;
    } catch (error) {
      if (!(error instanceof ApiError && error.needsSignIn && token)) throw error;
      await replacementFor(token);
    }
  }
}

export function get<T>(path: string): Promise<T> {
  return call<T>("GET", path);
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
  const { token } = await call<DownloadToken>("POST", `/authn/shortlivedtokens?bitstream=${file.uuid}`);
  const query = `?authentication-token=${token}`;
  // A refusal would otherwise show only as a failed download.
  await send(pathOf(contentUrl(file)) + query, { method: "HEAD" });
  Object.assign(document.createElement("a"), { href: contentUrl(file) + query, download: "" }).click();
}
