/** Editing one stored file, and the list of files that need it. */
import type { JSX } from "preact";

import { nameOf } from "../api/tree";
import type { Draft } from "../api/types";
import { type FileAddress, type FileEditor, loadFile } from "../draft/editor";
import type { Workspace } from "../draft/workspace";
import { AccessFieldset } from "./Access";
import { Loaded } from "./common";
import { Modal } from "./Dialog";
import { Fields } from "./Fields";
import { SaveState } from "./SaveState";

/** By default the name and the folder. The other fields are seldom used, and would push access out of view. */
const BEFORE_ACCESS = 2;

export function FileDialog(props: {
  workspace: Workspace;
  editor: FileEditor;
  onClose: () => void;
}): JSX.Element {
  const { workspace, editor } = props;
  const close = (): void => {
    props.onClose();
    editor.fields.forEach((field) => void field.save());
  };
  return (
    <Modal title={`Edit ${nameOf(editor.file.value)}`} isWide onClose={close}>
      <p class="hint">All that you write here is public, whoever may download the file.</p>
      <Fields workspace={workspace} states={editor.fields.slice(0, BEFORE_ACCESS)} />
      {editor.access.target.options().length > 0 && (
        <AccessFieldset choice={editor.access} legend="Access to this file">
          <button type="button" class="primary" onClick={() => editor.access.apply()}>
            Apply to this file
          </button>
        </AccessFieldset>
      )}
      <Fields workspace={workspace} states={editor.fields.slice(BEFORE_ACCESS)} />
      <div class="row spread foot">
        <SaveState workspace={workspace} />
        <button type="button" onClick={close}>
          Close
        </button>
      </div>
    </Modal>
  );
}

/** Ten at most. The others show once these are mended. */
function filesWithErrors({ errors = [] }: Draft): FileAddress[] {
  const found = errors.flatMap(({ paths }) =>
    paths.map((path) => /^\/sections\/([^/]+)\/files\/([^/]+)\//.exec(path)),
  );
  const byUuid = new Map(found.flatMap((match) => (match?.[1] && match[2] ? [[match[2], match[1]]] : [])));
  return [...byUuid].map(([uuid, section]) => ({ uuid, section }));
}

function troubleOf({ access, fields }: FileEditor): string | undefined {
  if (access.isStuck.value) return `Its access is not saved. ${access.lack.value || access.refusal.value}`;
  const stuck = fields.find(({ isStuck }) => isStuck.value);
  return stuck && `“${stuck.field.label}” is not saved. ${stuck.refusal.value}`;
}

/** `shown` is the editor that is open, and speaks for itself. */
export function FileProblems(props: {
  workspace: Workspace;
  shown?: FileEditor;
  onEdit: (editor: FileEditor) => void;
}): JSX.Element {
  const { workspace, shown, onEdit } = props;
  const stuck = workspace.editors.value.filter((editor) => editor !== shown && troubleOf(editor));
  const isListed = ({ uuid }: FileAddress): boolean => stuck.some(({ address }) => address.uuid === uuid);
  const invalid = workspace.showsProblems.value ? filesWithErrors(workspace.store.draft.value) : [];
  const notice = (name: string, trouble: string | undefined, editor: () => FileEditor): JSX.Element => (
    <div class="notice bad" role="alert">
      <p tabIndex={-1} data-attention>
        <bdi class="name">{name}</bdi>: {trouble}
      </p>
      <button type="button" aria-label={`Mend ${name}`} onClick={() => onEdit(editor())}>
        Mend
      </button>
    </div>
  );
  return (
    <>
      {stuck.map((editor) => notice(nameOf(editor.file.value), troubleOf(editor), () => editor))}
      {invalid
        .filter((address) => !isListed(address))
        .map((address) => (
          <Loaded key={address.uuid} load={() => loadFile(address.uuid)}>
            {(file) =>
              notice(nameOf(file), "Its description is not complete.", () =>
                workspace.editorFor(address, file),
              )
            }
          </Loaded>
        ))}
    </>
  );
}
