import { useState } from "preact/hooks";

import type { Draft, Operation } from "../api/types";
import type { Workspace } from "../draft/workspace";

interface Setting<T> {
  noun: string;
  read(draft: Draft): T;
  operation(value: T): Operation;
}

/** A setting that shows the person's choice at once, and the server's once that has answered. */
export function useSetting<T>(workspace: Workspace, setting: Setting<T>): [T, (value: T) => void] {
  const { store } = workspace;
  const [chosen, setChosen] = useState<{ value: T }>();
  const saved = setting.read(store.draft.value);
  const shown = chosen ? chosen.value : saved;
  const choose = (value: T): void => {
    const choice = { value };
    const build = (): Operation[] => {
      const now = setting.read(store.draft.value);
      if (now === value) return [];
      if (now === shown || now === saved) return [setting.operation(value)];
      throw new Error(
        `the ${setting.noun} was changed elsewhere, so your choice was not saved; choose again`,
      );
    };
    setChosen(choice);
    workspace.report(
      store.change(build).finally(() => setChosen((latest) => (latest === choice ? undefined : latest))),
    );
  };
  return [shown, choose];
}
