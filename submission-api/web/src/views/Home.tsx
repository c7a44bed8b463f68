import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";

import { get } from "../api/client";
import { session } from "../api/session";
import { loadTree } from "../api/tree";
import { type Draft, entries, type FileTree, type Item, type List } from "../api/types";
import { DRAFTS, WITHOUT_FILES } from "../draft/store";
import { workspaces } from "../draft/workspace";
import { bytes, count, first, moment } from "../format";
import { Card, Heading, Link, Loaded, Problem, useAction } from "./common";
import { startEmpty, StartFromRecord } from "./Start";

function Paged<T>(props: {
  path: string;
  /** More of the query. */
  asking?: string;
  label: string;
  empty: string;
  children: (entry: T) => JSX.Element;
}): JSX.Element {
  const [page, setPage] = useState(0);
  const load = (): Promise<List<T>> =>
    get(
      `${props.path}/search/findBySubmitter?uuid=${session.value?.person}&sort=id,desc&size=10&page=${page}&${props.asking ?? ""}`,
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
  const { uuid, name } = draft._embedded.item;
  const [files, setFiles] = useState<FileTree>();
  // The entry is of use without them.
  useEffect(() => void loadTree(uuid, { size: 1 }).then(setFiles, () => undefined), []);
  const workspace = workspaces.value.find(({ store }) => store.id === draft.id);
  return (
    <li>
      <Link to={`/drafts/${draft.id}`} class="name">
        <bdi>{name ?? `Untitled draft ${draft.id}`}</bdi>
      </Link>
      {workspace?.uploads.isMoving.value && <span class="badge">Uploading</span>}
      {(workspace?.isStuck.value || workspace?.store.isRetrying.value) && (
        <span class="badge closed">Some changes are not saved</span>
      )}
      <p class="muted">
        {files && `${count(files.fileCount, "file")} · ${bytes(files.sizeBytes)} · `}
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
  return (
    <>
      <div class="row spread">
        <Heading>My deposits</Heading>
        <button type="button" class="primary" aria-busy={isBusy} onClick={() => run(startEmpty)}>
          New deposit
        </button>
      </div>
      <Problem>{problem}</Problem>
      <StartFromRecord />
      <Card title="Drafts">
        <Paged<Draft>
          path={DRAFTS}
          asking={WITHOUT_FILES}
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
