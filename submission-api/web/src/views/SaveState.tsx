import type { JSX } from "preact";

import { hasLapsed } from "../api/session";
import type { Workspace } from "../draft/workspace";

function stateOf({ store, isSaving, isStuck }: Workspace): string {
  if (store.isRetrying.value) return "Not saved yet. Trying again…";
  if (isSaving.value) return hasLapsed.value ? "Not saved yet. Sign in again." : "Saving…";
  return isStuck.value ? "Some changes are not saved" : "Saved";
}

export function SaveState({ workspace }: { workspace: Workspace }): JSX.Element {
  return <b role="status">{stateOf(workspace)}</b>;
}
