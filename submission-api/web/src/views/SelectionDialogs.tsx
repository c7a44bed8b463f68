/** Removal and access for a file, a folder or a selection. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import type { Condition } from "../api/types";
import { lack } from "../draft/choice";
import { isFolder, outermost, remove, type Selected, setAccess } from "../draft/selection";
import type { DraftStore } from "../draft/store";
import { count } from "../format";
import { AccessOptions } from "./AccessOptions";
import { Problem, useAction } from "./common";
import { Modal, Question } from "./Dialog";

interface Props {
  store: DraftStore;
  entries: Selected[];
  onDone: (entries: Selected[]) => void;
  onClose: () => void;
}

function filesIn(entries: Selected[]): string {
  return count(
    outermost(entries).reduce((sum, { fileCount }) => sum + fileCount, 0),
    "file",
  );
}

function inWords(entries: Selected[]): string {
  const [only, another] = outermost(entries);
  if (!only || another) return `the selection, with ${filesIn(entries)}`;
  return isFolder(only) ? `the folder “${only.name}”, with ${filesIn(entries)}` : `“${only.name}”`;
}

export function RemoveDialog({ store, entries, onDone, onClose }: Props): JSX.Element {
  return (
    <Question
      label="Remove"
      question={`This removes ${inWords(entries)}. To get it back, you would have to upload it again.`}
      action={() => remove(store, entries).then(() => onDone(entries))}
      onClose={onClose}
    />
  );
}

export function AccessDialog({ store, entries, onDone, onClose }: Props): JSX.Element {
  const [chosen, choose] = useState<Condition>();
  const { run, problem, isBusy } = useAction();
  const options = store.uploadRules()?.accessConditionOptions ?? [];
  const missing = chosen ? lack(chosen, options) : "";
  const close = isBusy ? undefined : onClose;
  const apply = async (): Promise<void> => {
    if (!chosen || missing) throw new Error(missing || "choose who may download");
    await setAccess(store, entries, chosen);
    onDone(entries);
    onClose();
  };
  return (
    <Modal title="Set access" isWide onClose={close}>
      <fieldset class="stack">
        <legend>For {inWords(entries)}</legend>
        <AccessOptions options={options} shown={chosen} problem={missing} onChoose={choose} />
      </fieldset>
      <p class="hint">This replaces what each of these files has now.</p>
      <Problem>{problem}</Problem>
      <div class="row end foot">
        <button type="button" aria-disabled={isBusy} onClick={close}>
          Go back
        </button>
        <button type="button" class="primary" aria-busy={isBusy} onClick={() => run(apply)}>
          Apply to {filesIn(entries)}
        </button>
      </div>
    </Modal>
  );
}
