/** Starting a draft: empty, from an identifier, or from a citation file. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import { call } from "../api/client";
import { hasStatus } from "../api/http";
import { type Draft, entries, type List } from "../api/types";
import { DRAFTS, WITHOUT_FILES } from "../draft/store";
import { openWorkspace } from "../draft/workspace";
import { sentence } from "../format";
import { go, path } from "../router";
import { FileButton, Problem, useAction } from "./common";
import { Modal } from "./Dialog";

const NEW_DRAFT = `${DRAFTS}?${WITHOUT_FILES}`;

/** A DOI is registered with one of the first two. */
function sourcesFor(identifier: string): string[] {
  if (/10\.\d+(\/|%2f)/i.test(identifier)) return ["Crossref", "DataCite"];
  return /arxiv|\d{4}\.\d{4}/i.test(identifier) ? ["arXiv"] : ["PubMed"];
}

async function fromIdentifier(identifier: string, onAsking: (source: string) => void): Promise<Draft> {
  let failure: unknown = new Error(
    "no record was found for this identifier; check it, or start with an empty deposit",
  );
  for (const source of sourcesFor(identifier)) {
    onAsking(source);
    const body = `/integration/externalsources/${source.toLowerCase()}/entryValues/${encodeURIComponent(identifier)}`;
    try {
      return await call("POST", NEW_DRAFT, { body, isImmediate: true });
    } catch (error) {
      // After any other failure, the draft may exist.
      if (hasStatus(error, 502) || hasStatus(error, 400)) failure = error;
      else if (!hasStatus(error, 404)) throw error;
    }
  }
  throw failure;
}

async function fromFile(file: File, isKept: boolean): Promise<Draft> {
  const body = new FormData();
  body.append("file", file);
  const target = `${NEW_DRAFT}&keepFiles=${isKept}`;
  const [draft] = entries(await call<List<Draft>>("POST", target, { body, isImmediate: true }));
  if (!draft) throw new Error("the server made no draft");
  const message = "no citation was found in the file; it has been added as data";
  return draft._embedded.item.name || draft.warnings
    ? draft
    : { ...draft, warnings: [{ file: file.name, message }] };
}

async function enter({ id, warnings = [] }: Draft): Promise<void> {
  // If it cannot be opened now, its own view says so: trying here again would make a second draft.
  const workspace = await openWorkspace(id).catch(() => undefined);
  if (workspace) workspace.notices.value = warnings.map(({ message }) => sentence(message));
  // Someone who has gone elsewhere meanwhile finds it among their drafts.
  if (path.value === "/") go(`/drafts/${id}`);
}

export function startEmpty(): Promise<void> {
  return call<Draft>("POST", NEW_DRAFT, { body: {}, isImmediate: true }).then(enter);
}

function CitationDialog({ file, onClose }: { file: File; onClose: () => void }): JSX.Element {
  const { run, problem, isBusy } = useAction();
  const [isKept, setKept] = useState(false);
  const close = isBusy ? undefined : onClose;
  return (
    <Modal title={`Start from ${file.name}`} onClose={close}>
      <p>The citation fills in the description, which you can then correct.</p>
      <label class="check">
        <input
          type="checkbox"
          checked={isKept}
          aria-describedby="kept-hint"
          onChange={() => setKept(!isKept)}
        />
        <span>Also publish the file itself</span>
      </label>
      <p class="hint" id="kept-hint">
        It may hold more than the description shows, such as private notes and paths on your computer.
      </p>
      <Problem>{problem}</Problem>
      <div class="row end">
        <button type="button" aria-disabled={isBusy} onClick={close}>
          Go back
        </button>
        <button
          type="button"
          class="primary"
          aria-busy={isBusy}
          onClick={() => run(() => fromFile(file, isKept).then(enter))}
        >
          Start the deposit
        </button>
      </div>
    </Modal>
  );
}

export function StartFromRecord(): JSX.Element {
  const { run, problem, isBusy } = useAction();
  const [source, setSource] = useState("");
  const [citation, setCitation] = useState<File>();
  const lookUp = (event: SubmitEvent): void => {
    event.preventDefault();
    const identifier = String(new FormData(event.target as HTMLFormElement).get("identifier")).trim();
    run(() => fromIdentifier(identifier, setSource).then(enter));
  };
  return (
    <>
      <form class="card field" onSubmit={lookUp}>
        <label for="identifier">Start from a DOI</label>
        <p class="hint" id="identifier-hint">
          Its record fills in the description. An arXiv or PubMed identifier works too, and so does a BibTeX,
          RIS, EndNote or similar file.
        </p>
        <div class="row">
          <input
            id="identifier"
            name="identifier"
            type="text"
            class="grow"
            required
            placeholder="https://doi.org/…"
            aria-describedby="identifier-hint"
          />
          <button aria-busy={isBusy}>Look up</button>
          <FileButton
            label="Use a citation file"
            attributes={{ accept: ".bib,.bibtex,.ris,.enw,.enl,.ciw,.nbib,.xml,.json,.csv,.tsv" }}
            onPick={([file]) => setCitation(file)}
          />
        </div>
        {isBusy && <progress aria-label="Progress of the look-up" />}
        <p class="hint" role="status">
          {isBusy && `Asking ${source}…`}
        </p>
        <Problem>{problem}</Problem>
      </form>
      {citation && <CitationDialog file={citation} onClose={() => setCitation(undefined)} />}
    </>
  );
}
