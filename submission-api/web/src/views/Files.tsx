/** A draft's stored files. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import { nameOf } from "../api/tree";
import type { FileTree, TreeFile, TreeFolder } from "../api/types";
import type { FileEditor } from "../draft/editor";
import { fileEntry, folderEntry, recounted, type Selected } from "../draft/selection";
import type { Workspace } from "../draft/workspace";
import { bytes, count } from "../format";
import { FileDialog, FileProblems } from "./FileDialog";
import { FileFacts } from "./FileFacts";
import { AccessDialog, RemoveDialog } from "./SelectionDialogs";
import { Tree, type TreeStyle } from "./Tree";

/** Kept here, as the row that opened a dialog can leave the view while files arrive. */
type Dialog = { editor: FileEditor } | { remove: Selected[] } | { access: Selected[] };

function summary({ fileCount, verifiedCount, sizeBytes }: FileTree): string {
  const state = verifiedCount === fileCount ? "stored and verified" : "stored";
  const some =
    verifiedCount > 0 && verifiedCount < fileCount
      ? `; ${verifiedCount.toLocaleString("en-GB")} verified`
      : "";
  return `${count(fileCount, "file")} ${state}, ${bytes(sizeBytes)}${some}`;
}

function Act(props: { label: string; subject: string; onClick: () => void }): JSX.Element {
  return (
    <button
      type="button"
      class="quiet"
      aria-label={`${props.label} ${props.subject}`}
      onClick={props.onClick}
    >
      {props.label}
    </button>
  );
}

export function Files({ workspace }: { workspace: Workspace }): JSX.Element {
  const { store } = workspace;
  const [dialog, setDialog] = useState<Dialog>();
  const [selected, setSelected] = useState<Selected[]>([]);
  const root = store.files.root.value;
  // It closes when its file is gone.
  const editor = workspace.editors.value.find(
    (each) => dialog && "editor" in dialog && each === dialog.editor,
  );
  const close = (): void => setDialog(undefined);
  const done = (entries: Selected[]): void =>
    setSelected(selected.filter(({ key }) => !entries.some((entry) => entry.key === key)));
  const askAbout = async (act: "access" | "remove"): Promise<void> => {
    // If that fails, so will the act, and its dialog says why.
    const entries = await recounted(store, selected).catch(() => selected);
    setSelected(entries);
    if (entries.length > 0) setDialog(act === "access" ? { access: entries } : { remove: entries });
  };

  const checkbox = (entry: Selected): JSX.Element => (
    <input
      type="checkbox"
      aria-label={`Select ${entry.name}`}
      checked={selected.some(({ key }) => key === entry.key)}
      onChange={(event) => (event.currentTarget.checked ? setSelected([...selected, entry]) : done([entry]))}
    />
  );
  const fileActions = (file: TreeFile, isPrimary: boolean): JSX.Element => {
    const [name, section] = [nameOf(file), file.section ?? store.fileSection()];
    const edit = (): void => setDialog({ editor: workspace.editorFor({ section, uuid: file.uuid }, file) });
    const [op, path] = [isPrimary ? "remove" : "add", `/sections/${section}/primary`] as const;
    return (
      <div class="row tight wrap actions">
        <Act label="Edit" subject={name} onClick={edit} />
        <Act
          label={isPrimary ? "Unmark as primary" : "Mark as primary"}
          subject={name}
          onClick={() => workspace.report(store.change(() => [{ op, path, value: file.uuid }]))}
        />
        <Act label="Remove" subject={name} onClick={() => setDialog({ remove: [fileEntry(file)] })} />
      </div>
    );
  };
  const folderActions = (folder: TreeFolder): JSX.Element => (
    <span class="row tight">
      <Act
        label="Set access"
        subject={`to ${folder.path}`}
        onClick={() => setDialog({ access: [folderEntry(folder)] })}
      />
      <Act
        label="Remove"
        subject={folder.path}
        onClick={() => setDialog({ remove: [folderEntry(folder)] })}
      />
    </span>
  );
  const style: TreeStyle = {
    item: store.item,
    revision: store.files.revision.value,
    file: (file, facts) => (
      <>
        <FileFacts file={file} {...facts} reach="token" labels={workspace.fileLabels.value} isInDraft>
          {checkbox(fileEntry(file))}
        </FileFacts>
        {fileActions(file, facts.isPrimary)}
      </>
    ),
    beforeFolder: (folder) => checkbox(folderEntry(folder)),
    afterFolder: folderActions,
  };
  return (
    <>
      <FileProblems workspace={workspace} shown={editor} onEdit={(editor) => setDialog({ editor })} />
      {root.fileCount > 0 && (
        <>
          <h3 aria-live="polite">{summary(root)}</h3>
          {root.verifiedCount < root.fileCount && (
            <p class="hint">A file is verified only if its checksum was also computed where it came from.</p>
          )}
          <Tree style={style} root={root} label="Stored files" />
        </>
      )}
      {selected.length > 0 && (
        <div class="row tight wrap selection" role="group" aria-label="Selection">
          <b class="grow" role="status">
            {selected.length} selected
          </b>
          <Act label="Set access" subject="to the selection" onClick={() => void askAbout("access")} />
          <Act label="Remove" subject="the selection" onClick={() => void askAbout("remove")} />
          <Act label="Clear" subject="the selection" onClick={() => setSelected([])} />
        </div>
      )}
      {editor && <FileDialog workspace={workspace} editor={editor} onClose={close} />}
      {dialog && "remove" in dialog && (
        <RemoveDialog workspace={workspace} entries={dialog.remove} onDone={done} onClose={close} />
      )}
      {dialog && "access" in dialog && (
        <AccessDialog workspace={workspace} entries={dialog.access} onDone={done} onClose={close} />
      )}
    </>
  );
}
