/** A deposit: a summary of one version of the draft, then the request for exactly that version. */
import { call, get } from "../api/client";
import { ApiError, hasStatus, persist } from "../api/http";
import { scopeOf } from "../api/session";
import { loadTree } from "../api/tree";
import {
  type Bundle,
  type Draft,
  entries,
  type FieldLabels,
  type FileTree,
  type List,
  type Named,
} from "../api/types";
import { DRAFTS, fateOf, versionOf } from "./store";
import type { Workspace } from "./workspace";

const LISTED_ELSEWHERE = ["ORIGINAL", "LICENSE", "CC-LICENSE"];
const NOW = { isImmediate: true };

export interface Summary {
  draft: Draft;
  collection: string;
  files: FileTree;
  /** Files that another client has put beside the data. They are published too. */
  otherBundles: Bundle[];
  labels: FieldLabels;
}

/** Nothing if the draft is not ready. It never waits for an outage to end, and so fires no later. */
export async function summarise(workspace: Workspace): Promise<Summary | undefined> {
  const { store } = workspace;
  workspace.showsProblems.value = true;
  await workspace.saveAll();
  await workspace.uploads.sync();
  const bundles = `/core/items/${store.item}/bundles?size=100&embed=bitstreams&embed.size=bitstreams=20`;
  for (let races = 0; races < 3; races++) {
    await store.reload(NOW);
    if (!workspace.isReady.value) return undefined;
    const draft = store.draft.value;
    const [{ name }, all, labels] = await Promise.all([
      get<Named>(`${DRAFTS}/${store.id}/collection`, NOW),
      get<List<Bundle>>(bundles, NOW),
      get<FieldLabels>("/config/labels"),
    ]);
    // Read last, so that its version vouches for all the rest.
    const files = await loadTree(store.item, { size: 1 }, NOW);
    const isOther = ({ name, _embedded }: Bundle): boolean =>
      !LISTED_ELSEWHERE.includes(name ?? "") && _embedded.bitstreams.page.totalElements > 0;
    if (files.version === versionOf(draft))
      return {
        draft,
        collection: name ?? "its collection",
        files,
        otherBundles: entries<Bundle>(all).filter(isOther),
        labels,
      };
  }
  throw new Error("the draft is being changed elsewhere; try again when that has ended");
}

/**
 * Sets the store's `fate`, or returns false if the draft is no longer as in `summary`.
 * `onDoubt` hears when the connection breaks, and it is not known whether the request arrived.
 */
export async function deposit(workspace: Workspace, summary: Summary, onDoubt: () => void): Promise<boolean> {
  const { store } = workspace;
  if (!navigator.onLine) throw new Error("you are offline, so nothing was deposited");
  if (!workspace.isReady.value) return false;
  rememberItem(store.id, store.item);
  const options = { ...NOW, body: `${DRAFTS}/${store.id}`, ifMatch: versionOf(summary.draft) };
  const failure = await call("POST", "/workflow/workflowitems", options).then(
    () => undefined,
    (error: unknown) => error,
  );
  if (hasStatus(failure, 412)) return false;
  if (hasStatus(failure, 401)) throw failure;
  // The reply may have been lost, or another tab been first. So the item says whether it worked.
  const fate = await persist(() => fateOf(store.item), onDoubt);
  if (fate.handle) {
    store.fate.value = fate;
    return true;
  }
  const isUnanswered = failure instanceof ApiError && failure.isPassing;
  throw isUnanswered
    ? new Error("the server has not confirmed the deposit, and this is still a draft; try again")
    : failure;
}

/** A draft's address leads nowhere after its deposit. With this, a reload or "Back" still finds the item. */
function rememberItem(draft: number, item: string): void {
  try {
    localStorage.setItem(`${scopeOf(draft)}:item`, item);
  } catch {
    // The item is still among the person's deposits.
  }
}

/** The handle of what this browser has deposited as `draft`, if anything. */
export async function depositedAs(draft: number): Promise<string | undefined> {
  const item = localStorage.getItem(`${scopeOf(draft)}:item`);
  return item ? (await fateOf(item)).handle : undefined;
}
