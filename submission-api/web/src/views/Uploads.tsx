/** The drop zone, and files on their way. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import type { Workspace } from "../draft/workspace";
import { bytes, count, duration } from "../format";
import { dropped, picked } from "../uploads/picking";
import type { Entry, Stage, UploadQueue } from "../uploads/queue";
import { Confirm, FileButton, LongList } from "./common";

const STAGES: Record<Stage, string> = {
  waiting: "Waiting",
  sending: "",
  retrying: "Connection lost. Trying again…",
  paused: "Paused",
  attaching: "Adding to the draft…",
  interrupted: "Unfinished. Choose the same file again to resume.",
  failed: "",
  refused: "",
};

function figures(sent: number, size: number, speed: number): string {
  const pace =
    speed >= 1 && sent < size ? ` · ${bytes(speed)}/s · ${duration((size - sent) / speed)} left` : "";
  return `${bytes(sent)} of ${bytes(size)}${pace}`;
}

export function DropZone({ workspace, maxSize }: { workspace: Workspace; maxSize: number }): JSX.Element {
  const [isOver, setOver] = useState(false);
  const pick = (files: FileList): void => workspace.uploads.add(picked(files), maxSize);
  const drop = ({ dataTransfer }: DragEvent): void => {
    setOver(false);
    if (dataTransfer)
      workspace.report(dropped(dataTransfer).then((files) => workspace.uploads.add(files, maxSize)));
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
      <p class="hint">Up to {bytes(maxSize)} per file. An interrupted upload goes on where it stopped.</p>
    </div>
  );
}

function UploadEntry({ queue, entry }: { queue: UploadQueue; entry: Entry }): JSX.Element {
  const { size, path, name } = entry.note;
  const hasFailed = entry.is("failed", "refused");
  const button = (label: string, action: (entries: Entry[]) => void): JSX.Element => (
    <button type="button" class="quiet" aria-label={`${label} ${name}`} onClick={() => action([entry])}>
      {label}
    </button>
  );
  const toggle = entry.is("paused", "failed")
    ? button(hasFailed ? "Retry" : "Resume", (entries) => queue.resume(entries))
    : entry.is("waiting", "sending", "retrying") && button("Pause", (entries) => queue.pause(entries));
  return (
    <li>
      <div class="row tight spread">
        <bdi class="name grow">{path ?? name}</bdi>
        {toggle}
        {!entry.is("attaching") &&
          button(entry.is("refused") ? "Dismiss" : "Cancel", (entries) => queue.cancel(entries))}
      </div>
      {!entry.is("refused") && (
        <progress max={size || 1} value={entry.sent.value} aria-label={`Progress of ${name}`} />
      )}
      <p class="muted">
        {entry.is("refused")
          ? bytes(size)
          : figures(entry.sent.value, size, entry.is("sending") ? entry.speed.now.value : 0)}
        {STAGES[entry.stage.value] && (
          <>
            {" "}
            ·{" "}
            <span class={entry.is("retrying", "interrupted") ? "warning" : undefined}>
              {STAGES[entry.stage.value]}
            </span>
          </>
        )}
      </p>
      {hasFailed && (
        <p class="problem" role="alert">
          {entry.problem.value}
        </p>
      )}
    </li>
  );
}

function Total({ queue }: { queue: UploadQueue }): JSX.Element | null {
  const entries = queue.unfinished.value;
  if (entries.length === 0) return null;
  const sum = (of: (entry: Entry) => number): number =>
    entries.reduce((total, entry) => total + of(entry), queue.doneBytes.value);
  const [sent, size] = [sum((entry) => entry.sent.value), sum((entry) => entry.note.size)];
  const isMoving = queue.isMoving.value;
  return (
    <div class="total">
      <div class="row tight spread wrap">
        <h3 class="grow">
          {count(entries.length, "file")} {isMoving ? "uploading" : "not finished"}
        </h3>
        {(isMoving || entries.some((entry) => entry.is("paused"))) && (
          <button
            type="button"
            class="quiet"
            onClick={() => (isMoving ? queue.pause(entries) : queue.resume(entries))}
          >
            {isMoving ? "Pause all" : "Resume all"}
          </button>
        )}
        <Confirm
          label="Cancel all"
          question="What has been sent of these files will be thrown away."
          action={async () => queue.cancelAll()}
        />
      </div>
      <progress max={size || 1} value={sent} aria-label="Progress of all uploads" />
      <p class="muted">{figures(sent, size, isMoving ? queue.speed.now.value : 0)}</p>
    </div>
  );
}

export function Uploads({ queue }: { queue: UploadQueue }): JSX.Element | null {
  const all = queue.entries.value;
  // What needs the person's eye comes before the long line of those that only wait.
  const ordered =
    all.length <= 10
      ? all
      : [
          ...all.filter((entry) => entry.is("failed", "refused")),
          ...all.filter((entry) => !entry.is("failed", "refused")),
        ];
  return all.length === 0 ? null : (
    <>
      <Total queue={queue} />
      <LongList entries={ordered} step={10} label="Uploads">
        {(entry) => <UploadEntry key={entry.note.id} queue={queue} entry={entry} />}
      </LongList>
    </>
  );
}
