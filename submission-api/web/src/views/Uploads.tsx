/** Files on their way. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import type { Workspace } from "../draft/workspace";
import { agreeing, bytes, count, duration } from "../format";
import { type Entry, RETRIABLE, RUNNING, type Stage } from "../uploads/entry";
import type { Tally, UploadQueue } from "../uploads/queue";
import { SMALL_FILE } from "../uploads/transfer";
import { FileButton, LongList } from "./common";
import { Question } from "./Dialog";

const STAGES: Partial<Record<Stage, string>> = {
  waiting: "Waiting",
  comparing: "Comparing with the draft…",
  retrying: "Connection lost. Trying again…",
  verifying: "Verifying…",
  paused: "Paused",
  attaching: "Adding to the draft…",
  interrupted: "Unfinished. Choose the same file or its folder again to resume.",
  clashing: "The draft has a different file of this name.",
};
/** What needs the person's eye comes before the long line of those that only wait. */
const NEEDING_ATTENTION: Stage[] = ["failed", "damaged", "changed", "clashing", "duplicate", "refused"];

interface Props {
  workspace: Workspace;
  onCancel: (entries: Entry[]) => void;
}

function figures(sent: number, size: number, speed: number): string {
  const pace =
    speed >= 1 && sent < size ? ` · ${bytes(speed)}/s · ${duration((size - sent) / speed)} left` : "";
  return `${bytes(sent)} of ${bytes(size)}${pace}`;
}

/** The second click of a double click would hit whatever has taken the button's place. */
function Button(props: { label: string; subject?: string; onClick: () => void }): JSX.Element {
  return (
    <button
      type="button"
      class="quiet"
      aria-label={props.subject && `${props.label} ${props.subject}`}
      onClick={({ detail }) => detail < 2 && props.onClick()}
    >
      {props.label}
    </button>
  );
}

function Remedies({ workspace, entry }: { workspace: Workspace; entry: Entry }): JSX.Element | null {
  const [queue, subject] = [workspace.uploads, entry.note.name];
  if (entry.is("waiting", ...RUNNING))
    return <Button label="Pause" subject={subject} onClick={() => queue.pause([entry])} />;
  if (entry.is("paused", ...RETRIABLE)) {
    const label = entry.is("paused") ? "Resume" : entry.is("damaged") ? "Send again" : "Retry";
    return <Button label={label} subject={subject} onClick={() => queue.resume([entry])} />;
  }
  if (entry.is("duplicate"))
    return (
      <Button label="Add anyway" subject={subject} onClick={() => queue.settleClash([entry], "keep both")} />
    );
  if (entry.is("clashing"))
    return (
      <>
        <Button label="Replace" subject={subject} onClick={() => queue.settleClash([entry], "replace")} />
        <Button label="Keep both" subject={subject} onClick={() => queue.settleClash([entry], "keep both")} />
      </>
    );
  const pick = ([file]: File[]): void => file && workspace.report(queue.pickAgain(entry, file));
  return entry.is("changed") ? (
    <FileButton label="Choose and send again" subject={subject} onPick={pick} />
  ) : null;
}

function UploadEntry({ workspace, entry, onCancel }: Props & { entry: Entry }): JSX.Element {
  const { size, path, name, sent, replaces } = entry.note;
  const hashed = entry.is("comparing", "verifying") ? entry.hashing?.done : undefined;
  const stage = entry.is("duplicate")
    ? `The draft has the same content as “${entry.twin?.place}”.`
    : STAGES[entry.stage];
  return (
    <li>
      <div class="row tight spread wrap">
        <bdi class="name grow">{path ?? name}</bdi>
        <Remedies workspace={workspace} entry={entry} />
        {!entry.is("attaching") && (
          <Button
            label={entry.is("refused") ? "Dismiss" : entry.is("duplicate") ? "Skip" : "Cancel"}
            subject={name}
            onClick={() => onCancel([entry])}
          />
        )}
      </div>
      {!entry.is("refused") && <progress max={size || 1} value={sent} aria-label={`Progress of ${name}`} />}
      <p class="muted">
        {entry.is("refused") ? bytes(size) : figures(sent, size, entry.is("sending") ? entry.speed.now : 0)}
        {replaces && " · Replaces its earlier version"}
        {stage && " · "}
        <span class={entry.is("retrying", "interrupted", "clashing", "duplicate") ? "warning" : undefined}>
          {stage}
        </span>
        {hashed ? ` ${Math.floor((100 * hashed) / size)}%` : ""}
      </p>
      {entry.problem && (
        <p class="problem" role="alert">
          {entry.problem}
        </p>
      )}
    </li>
  );
}

function Total({
  queue,
  all,
  onCancel,
}: { queue: UploadQueue; all: Entry[] } & Pick<Props, "onCancel">): JSX.Element | null {
  const [entries, isMoving] = [all.filter((entry) => !entry.is("refused")), queue.isMoving.value];
  if (entries.length === 0)
    return isMoving ? (
      <p class="total" role="status">
        Reading the files…
      </p>
    ) : null;
  const sum = (of: "sent" | "size"): number =>
    entries.reduce((total, { note }) => total + note[of], queue.doneBytes);
  const duplicates = queue.entries.list("duplicate");
  const moving = queue.entries.count("waiting", ...RUNNING, "attaching");
  const [sent, size] = [sum("sent"), sum("size")];
  const [paused, failed, clashing] = [
    queue.entries.list("paused"),
    queue.entries.list(...RETRIABLE),
    queue.entries.list("clashing"),
  ];
  return (
    <div class="total">
      <div class="row tight spread wrap">
        <h3 class="grow">
          {moving > 0
            ? `${count(moving, "file")} uploading`
            : `${count(entries.length, "file")} not finished`}
        </h3>
        {failed.length > 0 && <Button label="Retry all" onClick={() => queue.resume(failed)} />}
        {clashing.length > 1 && (
          <>
            <Button label="Replace all" onClick={() => queue.settleClash(clashing, "replace")} />
            <Button label="Keep both of each" onClick={() => queue.settleClash(clashing, "keep both")} />
          </>
        )}
        {duplicates.length > 1 && (
          <>
            <Button label="Skip all duplicates" onClick={() => queue.cancel(duplicates)} />
            <Button label="Add all duplicates" onClick={() => queue.settleClash(duplicates, "keep both")} />
          </>
        )}
        {(isMoving || paused.length > 0) && (
          <Button
            label={isMoving ? "Pause all" : "Resume all"}
            onClick={() => (isMoving ? queue.pause([...queue.entries.all]) : queue.resume(paused))}
          />
        )}
        <Button label="Cancel all" onClick={() => onCancel(all)} />
      </div>
      <progress max={size || 1} value={sent} aria-label="Progress of all uploads" />
      <p class="muted">{figures(sent, size, queue.speed.now)}</p>
    </div>
  );
}

function inWords({ unchanged, replaced, inAnotherTab }: Tally): string {
  const files = (number: number, one: string, several: string): string[] =>
    number > 0 ? [`${count(number, "file")} ${agreeing(number, one, several)}.`] : [];
  return [
    ...files(
      unchanged,
      "is in the draft already, and was not sent again",
      "are in the draft already, and were not sent again",
    ),
    ...files(replaced, "has replaced its earlier version", "have replaced their earlier versions"),
    ...files(inAnotherTab, "is left to the other tab", "are left to the other tab"),
  ].join(" ");
}

function OtherTabs({ queue }: { queue: UploadQueue }): JSX.Element {
  return (
    <>
      {[...queue.tabs.others.value].map(([tab, holding]) => (
        <div key={tab} class="total">
          <h3>
            {count(holding.count, "file")} {holding.isMoving ? "uploading" : "not finished"} in another tab
          </h3>
          <progress max={holding.size || 1} value={holding.sent} aria-label="Progress in another tab" />
        </div>
      ))}
    </>
  );
}

export function Uploads({ workspace }: { workspace: Workspace }): JSX.Element {
  const queue = workspace.uploads;
  const [asked, ask] = useState<Entry[]>();
  const all = queue.list.value;
  const needsAttention = (entry: Entry): boolean => entry.is(...NEEDING_ATTENTION);
  const ordered =
    all.length <= 10
      ? all
      : [...all.filter(needsAttention), ...all.filter((entry) => !needsAttention(entry))];
  const cancel = (entries: Entry[]): void =>
    entries.length > 1 || entries.some(({ note }) => note.size > SMALL_FILE && note.url)
      ? ask(entries)
      : queue.cancel(entries);
  const [only, another] = asked ?? [];
  return (
    <>
      <OtherTabs queue={queue} />
      <Total queue={queue} all={all} onCancel={cancel} />
      <p class="hint" role="status">
        {inWords(queue.tally)}
      </p>
      {all.length > 0 && (
        <LongList entries={ordered} step={10} label="Uploads">
          {(entry) => (
            <UploadEntry key={entry.note.id} workspace={workspace} entry={entry} onCancel={cancel} />
          )}
        </LongList>
      )}
      {asked && (
        <Question
          label={another ? "Cancel all" : "Cancel the upload"}
          question={`What has been sent of ${another ? "these files" : `“${only?.note.name}”`} will be thrown away.`}
          action={async () => queue.cancel(asked)}
          onClose={() => ask(undefined)}
        />
      )}
    </>
  );
}
