/** Removal and access for a file, a folder or a selection. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import type { Condition } from "../api/types";
import { lack } from "../draft/choice";
import { filesIn, isFolder, outermost, remove, type Selected, setAccess } from "../draft/selection";
import type { Workspace } from "../draft/workspace";
import { count } from "../format";
import { AccessOptions } from "./AccessOptions";
import { Problem, useAction } from "./common";
import { Modal, Question } from "./Dialog";

interface Props {
  workspace: Workspace;
  entries: Selected[];
  onDone: (entries: Selected[]) => void;
  onClose: () => void;
}

function inWords(entries: Selected[]): string {
  const [only, another] = outermost(entries);
  if (!only || another) return `the selection, with ${count(filesIn(entries), "file")}`;
  return isFolder(only)
    ? `the folder “${only.name}”, with ${count(filesIn(entries), "file")}`
    : `“${only.name}”`;
}

export function RemoveDialog({ workspace, entries, onDone, onClose }: Props): JSX.Element {
  return (
    <Question
      label="Remove"
      question={`This removes ${inWords(entries)}. To get it back, you would have to upload it again.`}
      action={() => remove(workspace.store, entries).then(() => onDone(entries))}
      onClose={onClose}
    />
  );
}

export function AccessDialog({ workspace, entries, onDone, onClose }: Props): JSX.Element {
  const [chosen, choose] = useState<Condition>();
  const { run, problem, isBusy } = useAction();
  const options = workspace.store.uploadRules()?.accessConditionOptions ?? [];
  const missing = chosen ? lack(chosen, options) : "";
  const close = isBusy ? undefined : onClose;
  const apply = async (): Promise<void> => {
    if (!chosen || missing) throw new Error(missing || "choose who may download");
    await setAccess(workspace, entries, chosen);
    onDone(entries);
    onClose();
  };
  return (
    <Modal title="Set access" isWide onClose={close}>
      <fieldset class="stack">
        <legend>For {inWords(entries)}</legend>
        <AccessOptions options={options} shown={chosen} problem={missing} onChoose={choose} />
      </fieldset>
      <p class="hint">
        This replaces what each of these files has now. It also holds for those that are on their way to a
        folder.
      </p>
      <Problem>{problem}</Problem>
      <div class="row end foot">
        <button type="button" aria-disabled={isBusy} onClick={close}>
          Go back
        </button>
        <button type="button" class="primary" aria-busy={isBusy} onClick={() => run(apply)}>
          Apply to {count(filesIn(entries), "file")}
        </button>
      </div>
    </Modal>
  );
}
