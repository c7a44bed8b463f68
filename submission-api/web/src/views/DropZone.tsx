import type { JSX } from "preact";
import { useState } from "preact/hooks";

import { describe } from "../draft/access";
import type { Workspace } from "../draft/workspace";
import { bytes } from "../format";
import { dropped, picked } from "../uploads/picking";
import { FileButton } from "./common";

export function DropZone({ workspace, maxSize }: { workspace: Workspace; maxSize: number }): JSX.Element {
  const [isOver, setOver] = useState(false);
  const { uploads, store } = workspace;
  const pick = (files: File[]): void => workspace.report(uploads.add(picked(files)));
  const drop = ({ dataTransfer }: DragEvent): void => {
    setOver(false);
    if (dataTransfer) workspace.report(uploads.add(dropped(dataTransfer)));
  };
  return (
    <div
      class={isOver ? "dropzone over" : "dropzone"}
      onDragOver={() => setOver(true)}
      onDragLeave={() => setOver(false)}
      onDrop={drop}
    >
      <p>
        <b>Drop files or folders here</b>
      </p>
      <div class="row centre">
        <FileButton label="Choose files" attributes={{ multiple: true }} onPick={pick} />
        <FileButton label="Choose a folder" attributes={{ webkitdirectory: true }} onPick={pick} />
      </div>
      <p class="hint">
        Up to {bytes(maxSize)} per file. An interrupted upload goes on where it stopped.
        <br />
        Access for new files: {describe(store.defaultAccess())}.
      </p>
    </div>
  );
}
