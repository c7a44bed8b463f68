import type { JSX } from "preact";
import { useState } from "preact/hooks";

import { call, get } from "../api/client";
import { hasStatus } from "../api/http";
import { session } from "../api/session";
import { type Draft, entries, type Item, type List } from "../api/types";
import { DRAFTS, filesOf, titleOf } from "../draft/store";
import { open, openWorkspace } from "../draft/workspace";
import { bytes, count, first, moment, sentence } from "../format";
import { go } from "../router";
import { Card, FileButton, Heading, Link, Loaded, Problem, useAction } from "./common";

/** A DOI is registered with one of the first two. */
function sourcesFor(identifier: string): string[] {
  if (/10\.\d+(\/|%2f)/i.test(identifier)) return ["crossref", "datacite"];
  return /arxiv|\d{4}\.\d{4}/i.test(identifier) ? ["arxiv"] : ["pubmed"];
}

async function fromIdentifier(identifier: string): Promise<Draft> {
  let failure: unknown = new Error(
    "no record was found for this identifier; check it, or start with an empty deposit",
  );
  for (const source of sourcesFor(identifier)) {
    try {
      return await call(
        "POST",
        DRAFTS,
        `/integration/externalsources/${source}/entryValues/${encodeURIComponent(identifier)}`,
      );
    } catch (error) {
      // After any other failure, the draft may exist.
      if (hasStatus(error, 502) || hasStatus(error, 400)) failure = error;
      else if (!hasStatus(error, 404)) throw error;
    }
  }
  throw failure;
}

async function fromFile(file: File): Promise<Draft> {
  const body = new FormData();
  body.append("file", file);
  const [draft] = entries(await call<List<Draft>>("POST", DRAFTS, body));
  if (!draft) throw new Error("the server made no draft");
  const message = "no citation was found in the file; it has been added as data";
  return titleOf(draft) || draft.warnings ? draft : { ...draft, warnings: [{ file: file.name, message }] };
}

function Paged<T>(props: {
  path: string;
  label: string;
  empty: string;
  children: (entry: T) => JSX.Element;
}): JSX.Element {
  const [page, setPage] = useState(0);
  const load = (): Promise<List<T>> =>
    get(
      `${props.path}/search/findBySubmitter?uuid=${session.value?.person}&sort=id,desc&size=10&page=${page}`,
    );
  return (
    <Loaded key={page} load={load}>
      {(list) => (
        <>
          {list.page.totalElements === 0 ? (
            <p class="empty">{props.empty}</p>
          ) : (
            <ul class="list">{entries(list).map(props.children)}</ul>
          )}
          {list.page.totalPages > 1 && (
            <nav class="row end" aria-label={`Pages of ${props.label}`}>
              <span class="muted">
                Page {page + 1} of {list.page.totalPages}
              </span>
              <button type="button" disabled={page === 0} onClick={() => setPage(page - 1)}>
                Newer
              </button>
              <button
                type="button"
                disabled={page + 1 >= list.page.totalPages}
                onClick={() => setPage(page + 1)}
              >
                Older
              </button>
            </nav>
          )}
        </>
      )}
    </Loaded>
  );
}

function DraftEntry({ draft }: { draft: Draft }): JSX.Element {
  const files = filesOf(draft);
  const isUploading = open.value.some(
    ({ store, uploads }) => store.id === draft.id && uploads.isMoving.value,
  );
  return (
    <li>
      <Link to={`/drafts/${draft.id}`} class="name">
        <bdi>{titleOf(draft) ?? `Untitled draft ${draft.id}`}</bdi>
      </Link>
      {isUploading && <span class="badge">Uploading</span>}
      <p class="muted">
        {count(files.length, "file")} · {bytes(files.reduce((sum, { file }) => sum + file.sizeBytes, 0))} ·
        changed {moment(draft.lastModified)}
      </p>
    </li>
  );
}

function ItemEntry({ item }: { item: Item }): JSX.Element {
  const deposited = first(item.metadata, "dc.date.accessioned");
  return (
    <li>
      <Link to={`/handle/${item.handle}`} class="name">
        <bdi>{item.name ?? "Untitled"}</bdi>
      </Link>
      <p class="muted">
        {item.handle}
        {deposited && ` · deposited ${moment(deposited)}`}
      </p>
    </li>
  );
}

export function Home(): JSX.Element {
  const { run, problem, isBusy } = useAction();
  const start = (create: () => Promise<Draft>): void =>
    run(async () => {
      const { id, warnings } = await create();
      // If it cannot be opened now, its own view says so: trying here again would make a second draft.
      const workspace = await openWorkspace(id).catch(() => undefined);
      if (workspace) workspace.notices.value = (warnings ?? []).map(({ message }) => sentence(message));
      go(`/drafts/${id}`);
    });
  const lookUp = (event: SubmitEvent): void => {
    event.preventDefault();
    const identifier = String(new FormData(event.target as HTMLFormElement).get("identifier")).trim();
    start(() => fromIdentifier(identifier));
  };
  return (
    <>
      <div class="row spread">
        <Heading>My deposits</Heading>
        <button
          type="button"
          class="primary"
          aria-busy={isBusy}
          onClick={() => start(() => call("POST", DRAFTS, {}))}
        >
          New deposit
        </button>
      </div>
      <Problem>{problem}</Problem>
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
            onPick={([file]) => file && start(() => fromFile(file))}
          />
        </div>
      </form>
      <Card title="Drafts">
        <Paged<Draft>
          path={DRAFTS}
          label="drafts"
          empty="No drafts. A draft is private until you deposit it."
        >
          {(draft) => <DraftEntry key={draft.id} draft={draft} />}
        </Paged>
      </Card>
      <Card title="Archived">
        <Paged<Item> path="/core/items" label="archived items" empty="Nothing deposited yet.">
          {(item) => <ItemEntry key={item.uuid} item={item} />}
        </Paged>
      </Card>
    </>
  );
}
