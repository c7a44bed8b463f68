/** The login token: kept across reloads, shared by tabs, and renewed before it runs out. */
import { computed, effect, signal } from "@preact/signals";

import { PREFIX } from "../router";
import { ApiError, send } from "./http";

const KEY = `accession${PREFIX}:session`;
const RENEW_AFTER_MS = 5 * 60_000;

interface Session {
  token: string;
  person: string;
  email: string;
  /** By this computer's clock, which need not agree with the server's. */
  receivedAt: number;
}

function stored(): Session | null {
  try {
    return JSON.parse(localStorage.getItem(KEY) ?? "null") as Session | null;
  } catch {
    return null;
  }
}

export const session = signal(stored());
const refusedToken = signal("");
/** The person has to sign in again. What they were doing waits. */
export const hasLapsed = computed(() => session.value?.token === refusedToken.value);

/** A request is waiting for that. Someone who only reads a public page need not be asked. */
export const isAwaited = signal(false);

function adopt(next: Session | null): void {
  const isSomeoneElse = session.value && session.value.person !== next?.person;
  session.value = next;
  isAwaited.value = false;
  // Nothing of one person's work may stay on the page for the next.
  if (!isSomeoneElse) return;
  const own = Object.keys(sessionStorage).filter((key) => key.startsWith(`accession${PREFIX}:`));
  own.forEach((key) => sessionStorage.removeItem(key));
  location.assign(`${PREFIX}/`);
}

function keep(response: Response, email: string): void {
  const token = (response.headers.get("Authorization") ?? "").replace("Bearer ", "");
  const claims = JSON.parse(atob((token.split(".")[1] ?? "").replace(/-/g, "+").replace(/_/g, "/")));
  const next = { token, person: String(claims.eid), email, receivedAt: Date.now() };
  localStorage.setItem(KEY, JSON.stringify(next));
  adopt(next);
}

export function authorization(): Record<string, string> {
  const token = session.peek()?.token;
  return token ? { Authorization: `Bearer ${token}` } : {};
}

/** What a change needs in place of a valid token. */
async function csrfProof(): Promise<Record<string, string>> {
  return { "X-XSRF-TOKEN": (await send("/security/csrf", {})).headers.get("DSPACE-XSRF-TOKEN") ?? "" };
}

export async function signIn(email: string, password: string): Promise<void> {
  const body = new URLSearchParams({ user: email, password });
  keep(await send("/authn/login", { method: "POST", headers: await csrfProof(), body }), email);
}

/** Ends the person's sessions everywhere, even if this one's token has run out. */
export async function signOut(): Promise<void> {
  await send("/authn/logout", { method: "POST", headers: { ...authorization(), ...(await csrfProof()) } });
  forgetSession();
}

/** In this browser only. */
export function forgetSession(): void {
  localStorage.removeItem(KEY);
  adopt(null);
}

export function noteRefusal(token: string | undefined): void {
  if (token !== undefined && token === session.value?.token)
    [refusedToken.value, isAwaited.value] = [token, true];
}

/** Call when the server has refused `token`. Resolves once there is another. */
export function replacementFor(token: string | undefined): Promise<void> {
  noteRefusal(token);
  return new Promise((resolve) => {
    const stop = effect(() => {
      if (session.value && session.value.token !== token) {
        queueMicrotask(() => stop());
        resolve();
      }
    });
  });
}

async function renewIfDue(): Promise<void> {
  const present = session.value;
  if (!present || hasLapsed.value || Date.now() - present.receivedAt < RENEW_AFTER_MS) return;
  try {
    const response = await send("/authn/login", { method: "POST", headers: authorization() });
    if (session.value === present) keep(response, present.email);
  } catch (error) {
    if (error instanceof ApiError && error.needsSignIn) refusedToken.value = present.token;
  }
}

void renewIfDue();
setInterval(() => void renewIfDue(), 30_000);
addEventListener("online", () => void renewIfDue());
addEventListener("storage", (event) => event.key === KEY && adopt(stored()));

/** Names what this browser keeps of one person's draft. */
export function scopeOf(draft: number): string {
  return `accession${PREFIX}:${session.peek()?.person}:${draft}`;
}
