/** The bar below a draft, and the summary that its deposit starts with. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import { inFolder, nameOf } from "../api/tree";
import type { AccessGroup, Bundle } from "../api/types";
import { audience, isOpenToday } from "../draft/access";
import { deposit, summarise, type Summary } from "../draft/deposit";
import type { Workspace } from "../draft/workspace";
import { bytes, count, explain } from "../format";
import { Problem, useAction } from "./common";
import { Details, fieldsIn } from "./Details";
import { Modal } from "./Dialog";
import { OtherFields } from "./FileFacts";
import { SaveState } from "./SaveState";
import { Listing, type TreeStyle } from "./Tree";

/** Up to so many files of a group are named without being asked for. */
const NAMED_AT_ONCE = 10;

function Group({ summary, group }: { summary: Summary; group: AccessGroup }): JSX.Element {
  const [isOpen, setOpen] = useState(
    group.fileCount <= NAMED_AT_ONCE && summary.files.access.length <= NAMED_AT_ONCE,
  );
  const who = audience(group.accessConditions);
  const style: TreeStyle = {
    item: summary.draft._embedded.item.uuid,
    file: (file) => (
      <>
        <p>
          <bdi>{inFolder(file.folder, nameOf(file))}</bdi> <span class="muted">{bytes(file.sizeBytes)}</span>
        </p>
        <OtherFields file={file} labels={summary.labels.file} />
      </>
    ),
  };
  return (
    <section class={isOpenToday(group.accessConditions) ? "group" : "group closed"} aria-label={who}>
      <button type="button" class="toggle" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        {who}: {count(group.fileCount, "file")}, {bytes(group.sizeBytes)}
      </button>
      {isOpen && <Listing style={style} query={{ sameAccessAs: group.example }} label={who} />}
    </section>
  );
}

function OtherBundle({ bundle }: { bundle: Bundle }): JSX.Element {
  const { page, _embedded } = bundle._embedded.bitstreams;
  const more = page.totalElements - _embedded.bitstreams.length;
  return (
    <section class="group">
      <b>
        Added by another program, in “{bundle.name}”: {count(page.totalElements, "file")}
      </b>
      <ul class="plain">
        {_embedded.bitstreams.map((file) => (
          <li key={file.uuid}>
            <bdi>{nameOf(file)}</bdi>: {audience(file.accessConditions)}
          </li>
        ))}
        {more > 0 && <li>and {count(more, "other file")}</li>}
      </ul>
    </section>
  );
}

function SummaryView({ summary }: { summary: Summary }): JSX.Element {
  const { draft, files, otherBundles, labels } = summary;
  const { metadata } = draft._embedded.item;
  const unlisted = files.access.reduce((rest, { fileCount }) => rest - fileCount, files.fileCount);
  return (
    <>
      <h3>Who can download which files</h3>
      {files.access.map((group) => (
        <Group key={group.example} summary={summary} group={group} />
      ))}
      {unlisted > 0 && (
        <p>And {count(unlisted, "file")} with yet other conditions, as the draft lists them.</p>
      )}
      {otherBundles.map((bundle) => (
        <OtherBundle key={bundle.uuid} bundle={bundle} />
      ))}
      {files.fileCount === 0 && otherBundles.length === 0 && <p>There are no files.</p>}
      <h3>What everyone will see</h3>
      <Details metadata={metadata} fields={fieldsIn(metadata)} labels={labels.item} />
      <p class="hint">
        The date of the deposit is public too. So are each file’s name, folder, size, checksums and
        description, even if it cannot be downloaded.
      </p>
    </>
  );
}

function DepositDialog(props: { workspace: Workspace; summary: Summary; onClose: () => void }): JSX.Element {
  const { workspace, onClose } = props;
  const [summary, setSummary] = useState(props.summary);
  const [isInDoubt, setInDoubt] = useState(false);
  const { run, problem, isBusy } = useAction();
  const confirm = async (): Promise<void> => {
    const isDone = await deposit(workspace, summary, () => setInDoubt(true)).finally(() => setInDoubt(false));
    if (isDone) return;
    const fresh = await summarise(workspace);
    if (fresh) setSummary(fresh);
    const change = "the draft was changed elsewhere, and was not deposited";
    throw new Error(`${change}; ${fresh ? "check this new summary" : "go back to see what it lacks now"}`);
  };
  const close = isBusy && !isInDoubt ? undefined : onClose;
  return (
    <Modal title="Check before you deposit" isWide onClose={close}>
      <p tabIndex={-1} autofocus>
        This deposit in <bdi>{summary.collection}</bdi> is public at once, and you cannot change it
        afterwards.
      </p>
      <SummaryView key={summary.files.version} summary={summary} />
      <div class="foot stack">
        <Problem>{problem}</Problem>
        {isInDoubt && (
          <p class="notice" role="status">
            The connection broke. As soon as it is back, this shows whether the deposit arrived. It is not
            sent again.
          </p>
        )}
        <div class="row end">
          <button type="button" aria-disabled={!close} onClick={close}>
            Go back
          </button>
          <button
            type="button"
            class="primary"
            aria-busy={isBusy}
            onClick={({ detail }) => detail < 2 && run(confirm)}
          >
            Deposit now
          </button>
        </div>
      </div>
    </Modal>
  );
}

function hintFor({ uploads, showsProblems, isStuck, store }: Workspace): string {
  if (uploads.isMoving.value) return "You can deposit when the uploads are done.";
  if (uploads.tabs.others.value.size > 0) return "Another tab has uploads for this draft.";
  if (uploads.holdsDeposit.value) return "Finish or cancel the unfinished uploads first.";
  const isIncomplete = isStuck.value || (showsProblems.value && store.draft.value.errors);
  return isIncomplete ? "Some things above need your attention." : "You will see a summary first.";
}

export function DepositBar({ workspace }: { workspace: Workspace }): JSX.Element {
  const { run, problem, isBusy } = useAction();
  const [summary, setSummary] = useState<Summary>();
  const { uploads, notices } = workspace;
  const start = async (): Promise<void> => {
    const found = await summarise(workspace).catch((error: unknown) =>
      Promise.reject(new Error(`Nothing was deposited. ${explain(error)}`)),
    );
    setSummary(found);
    const flaws = "[aria-invalid=true], .problem[tabindex]:not(:empty), [data-attention]";
    if (!found) setTimeout(() => document.querySelector<HTMLElement>(flaws)?.focus());
  };
  return (
    <>
      <div class="bar">
        <Problem>{problem}</Problem>
        {notices.value.length > 0 && (
          <div class="notice" role="alert">
            <span>{notices.value.join(" ")}</span>
            <button type="button" onClick={() => (notices.value = [])}>
              Dismiss
            </button>
          </div>
        )}
        <div class="row tight">
          <p class="grow">
            <SaveState workspace={workspace} />
            <span class="hint" id="deposit-hint">
              {hintFor(workspace)}
            </span>
          </p>
          <button
            type="button"
            class="primary"
            disabled={uploads.holdsDeposit.value}
            aria-busy={isBusy}
            aria-describedby="deposit-hint"
            onClick={() => run(start)}
          >
            Deposit
          </button>
        </div>
      </div>
      {summary && (
        <DepositDialog workspace={workspace} summary={summary} onClose={() => setSummary(undefined)} />
      )}
    </>
  );
}
