/** Access for all files, and for one. */
import type { ComponentChildren, JSX } from "preact";

import type { Condition } from "../api/types";
import { accessKey, common, describe } from "../draft/access";
import type { AccessChoice } from "../draft/choice";
import type { Workspace } from "../draft/workspace";
import { count, sentence } from "../format";
import { reworded } from "../api/messages";
import { AccessOptions } from "./AccessOptions";
import { Card } from "./common";

const WARNINGS_SHOWN = 5;

/** Each once, and at most a few. */
export function inShort(accesses: Condition[][]): string {
  const all = [...new Set(accesses.map(describe))];
  return all.slice(0, 3).join("; ") + (all.length > 3 ? "; and others" : "");
}

/** `children` are the buttons that apply a choice which is not saved by itself. */
export function AccessFieldset(props: {
  choice: AccessChoice;
  legend: string;
  children: ComponentChildren;
}): JSX.Element {
  const { choice } = props;
  const [pending, saved] = [choice.pending.value, choice.target.saved()];
  // Going back to the kind that is saved finds its date again.
  const stored = common(saved);
  const choose = (next: Condition): void =>
    choice.choose(next.name === stored?.name && next.name !== choice.shown.value?.name ? stored : next);
  return (
    <fieldset class="stack">
      <legend>{props.legend}</legend>
      <AccessOptions
        options={choice.target.options()}
        shown={choice.shown.value}
        problem={choice.lack.value || choice.refusal.value}
        onChoose={choose}
      />
      {pending && choice.isStuck.value && (
        <div class="notice stacked">
          <p role="status" tabIndex={-1} data-attention>
            Not saved. Still in force: <b>{inShort(saved)}</b>.
          </p>
          <div class="row">
            {!choice.lack.value && props.children}
            <button type="button" onClick={() => choice.discard()}>
              Leave it as it is
            </button>
          </div>
        </div>
      )}
    </fieldset>
  );
}

/** Restrictions that open access beside them undoes. Only another client can have set them so. */
function Warnings({ workspace }: { workspace: Workspace }): JSX.Element {
  const { warnings = [] } = workspace.store.draft.value;
  return (
    <>
      {warnings.slice(0, WARNINGS_SHOWN).map(({ uuid, message }) => (
        <p key={uuid ?? "defaults"} class="notice">
          {sentence(reworded(message))}
        </p>
      ))}
      {warnings.length > WARNINGS_SHOWN && <p class="notice">The same is true of more files.</p>}
    </>
  );
}

export function AccessCard({ workspace }: { workspace: Workspace }): JSX.Element | null {
  const { access, store } = workspace;
  if (access.target.options().length === 0) return null;
  const [usual, { fileCount, access: groups }] = [store.defaultAccess(), store.files.root.value];
  const differs = groups.some(({ accessConditions }) => accessKey(accessConditions) !== accessKey(usual));
  return (
    <Card title="Access">
      <Warnings workspace={workspace} />
      <AccessFieldset choice={access} legend="For all files">
        <button type="button" class="primary" onClick={() => access.apply()}>
          {fileCount > 0 ? `Apply to ${fileCount > 1 ? "all " : ""}${count(fileCount, "file")}` : "Apply"}
        </button>
        {fileCount > 0 && (
          <button type="button" onClick={() => access.apply((condition) => workspace.forNewFiles(condition))}>
            Only to new files
          </button>
        )}
      </AccessFieldset>
      <ul class="plain" aria-label="Access now">
        {differs &&
          groups.slice(0, 10).map(({ example, fileCount, accessConditions }) => (
            <li key={example}>
              {count(fileCount, "file")}: <b>{describe(accessConditions)}</b>
            </li>
          ))}
        <li>
          New files get: <b>{describe(usual)}</b>
        </li>
      </ul>
      <p class="hint">
        The description, and the names of files and folders, are always public. To set a file or a folder
        apart, use the list above.
      </p>
    </Card>
  );
}
