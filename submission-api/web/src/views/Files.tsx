/** A draft's attached files. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import type { Operation } from "../api/types";
import { common, setCondition } from "../draft/access";
import type { Subject } from "../draft/field";
import type { ListedFile } from "../draft/store";
import type { Workspace } from "../draft/workspace";
import { bytes, count } from "../format";
import { AccessChoice } from "./Access";
import { Confirm, LongList } from "./common";
import { Fields } from "./Fields";
import { FileFacts, nameOf, useFileFilter } from "./FileFacts";

interface Props {
  workspace: Workspace;
  listed: ListedFile;
}

function Editor({ workspace, listed }: Props): JSX.Element | null {
  const { store } = workspace;
  const { uuid, accessConditions } = listed.file;
  const rules = store.layout.value.uploads.get(listed.section);
  const subject: Subject = {
    key: uuid,
    metadata: () => store.files.peek().find(({ file }) => file.uuid === uuid)?.file.metadata ?? {},
    patch: (operations) =>
      store.patchFile(uuid, ({ path }) =>
        operations.map((each) => ({ ...each, path: `${path}/metadata${each.path}` })),
      ),
  };
  return rules ? (
    <div class="editor stack">
      <Fields
        workspace={workspace}
        form={rules._embedded.metadata}
        subject={subject}
        path={`${listed.path}/metadata`}
      />
      <AccessChoice
        workspace={workspace}
        legend="Access to this file"
        options={rules.accessConditionOptions}
        saved={common([accessConditions])}
        save={(condition) => store.patchFile(uuid, (file) => [setCondition(file, condition)])}
      />
    </div>
  ) : null;
}

function FileEntry({ workspace, listed }: Props): JSX.Element {
  const [isEditing, setEditing] = useState(false);
  const { store, showsProblems } = workspace;
  const { file, section, index, of, isPrimary } = listed;
  const name = nameOf(file);
  const change = (build: (now: ListedFile) => Operation): Promise<void> =>
    store.patchFile(file.uuid, (now) => [build(now)]);
  const move = (to: number): void => {
    if (to >= 0 && to < of)
      workspace.report(
        change(({ path }) => ({ op: "move", from: path, path: `/sections/${section}/files/${to}` })),
      );
  };
  const primary: Operation = {
    op: isPrimary ? "remove" : "add",
    path: `/sections/${section}/primary`,
    value: file.uuid,
  };
  const hasProblems =
    showsProblems.value &&
    store.draft.value.errors?.some(({ paths }) => paths.some((path) => path.startsWith(`${listed.path}/`)));
  const isOpen = isEditing || Boolean(hasProblems);
  return (
    <li>
      <FileFacts file={file} isPrimary={isPrimary} reach="token" />
      <div class="row tight wrap actions">
        <button
          type="button"
          class="quiet"
          aria-expanded={isOpen}
          aria-label={`${isOpen ? "Close" : "Edit"} ${name}`}
          onClick={() => setEditing(!isOpen)}
        >
          {isOpen ? "Close" : "Edit"}
        </button>
        <button
          type="button"
          class="quiet"
          aria-label={`${isPrimary ? "Unmark as primary" : "Mark as primary"}: ${name}`}
          onClick={() => workspace.report(store.patch([primary]))}
        >
          {isPrimary ? "Unmark as primary" : "Mark as primary"}
        </button>
        {of > 1 && (
          <>
            <button
              type="button"
              class="quiet"
              aria-disabled={index === 0}
              aria-label={`Move up: ${name}`}
              onClick={() => move(index - 1)}
            >
              Move up
            </button>
            <button
              type="button"
              class="quiet"
              aria-disabled={index + 1 === of}
              aria-label={`Move down: ${name}`}
              onClick={() => move(index + 1)}
            >
              Move down
            </button>
          </>
        )}
        <Confirm
          label="Remove"
          subject={name}
          question={`“${name}” will be removed from this draft. To get it back, you would have to upload it again.`}
          action={() =>
            change(({ path }) => ({ op: "remove", path })).then(() => workspace.forgetFields(file.uuid))
          }
        />
      </div>
      {isOpen && (
        <div onFocusIn={() => setEditing(true)}>
          <Editor workspace={workspace} listed={listed} />
        </div>
      )}
    </li>
  );
}

export function Files({ workspace }: { workspace: Workspace }): JSX.Element | null {
  const all = workspace.store.files.value;
  const [found, filter] = useFileFilter(all, ({ file }) => file);
  return all.length === 0 ? null : (
    <>
      <h3 aria-live="polite">
        {count(all.length, "file")} stored and verified,{" "}
        {bytes(all.reduce((sum, { file }) => sum + file.sizeBytes, 0))}
      </h3>
      {filter}
      <LongList entries={found} step={25} label="Stored files">
        {(listed) => <FileEntry key={listed.file.uuid} workspace={workspace} listed={listed} />}
      </LongList>
    </>
  );
}
