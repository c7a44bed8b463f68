import type { JSX } from "preact";
import { useEffect, useLayoutEffect } from "preact/hooks";

import { hasStatus } from "../api/http";
import { depositedAs } from "../draft/deposit";
import type { Fate } from "../draft/store";
import { openWorkspace, Workspace } from "../draft/workspace";
import { first } from "../format";
import { go } from "../router";
import { AccessCard } from "./Access";
import { CollectionChoice } from "./Collection";
import { Card, Heading, Link, Loaded } from "./common";
import { DepositBar } from "./Deposit";
import { Confirm } from "./Dialog";
import { DropZone } from "./DropZone";
import { Fields, problemsAt } from "./Fields";
import { Files } from "./Files";
import { DepositLicence, ReuseLicence } from "./Licences";
import { Uploads } from "./Uploads";

const REFRESH_EVERY_MS = 20_000;

interface Props {
  workspace: Workspace;
}

function FilesCard({ workspace }: Props): JSX.Element | null {
  const { store } = workspace;
  const rules = store.section("tusupload") && store.uploadRules();
  const paths = [...store.layout.value.uploads.keys()].map((id) => `/sections/${id}`);
  const isMissing = workspace.showsProblems.value && !workspace.uploads.holdsDeposit.value;
  return paths.length === 0 && store.files.root.value.fileCount === 0 ? null : (
    <Card title="Files">
      {rules ? (
        <DropZone workspace={workspace} maxSize={rules.maxSize} />
      ) : (
        <p class="empty">This collection takes files only through the REST API.</p>
      )}
      <p class="problem" tabIndex={-1} aria-live="polite">
        {isMissing && problemsAt(store.draft.value, paths).join(" ")}
      </p>
      <Uploads workspace={workspace} />
      <Files workspace={workspace} />
    </Card>
  );
}

function DescriptionCard({ workspace }: Props): JSX.Element {
  const { inForms, others } = workspace.description;
  const collection = workspace.store.section("collection");
  return (
    <Card title="Description">
      <p class="hint">Fields marked * are required.</p>
      {collection && <CollectionChoice workspace={workspace} section={collection} />}
      <Fields workspace={workspace} states={inForms.value} />
      {others.value.length > 0 && (
        <>
          <div>
            <h3>Other details</h3>
            <p class="hint">
              The form has no place for these, which mostly come with an import. They will be public too.
              Correct or remove them here.
            </p>
          </div>
          <Fields workspace={workspace} states={others.value} />
        </>
      )}
    </Card>
  );
}

function LicenceCard({ workspace }: Props): JSX.Element | null {
  const [reuse, deposit] = [workspace.store.section("cclicense"), workspace.store.section("license")];
  return reuse || deposit ? (
    <Card title="Licence">
      {reuse && <ReuseLicence workspace={workspace} section={reuse} />}
      {deposit && <DepositLicence workspace={workspace} section={deposit} />}
    </Card>
  ) : null;
}

function Title({ workspace }: Props): JSX.Element {
  const { metadata } = workspace.store.draft.value._embedded.item;
  return <Heading>{first(metadata, "dc.title") ?? "Untitled draft"}</Heading>;
}

function Gone({ handle }: Fate): JSX.Element | null {
  useLayoutEffect(() => void (handle && go(`/handle/${handle}`, { replaces: true })), []);
  return handle ? null : (
    <div class="card">
      <Heading>There is no such draft</Heading>
      <p>
        It may have been deposited or deleted, or be someone else’s. See <Link to="/">your deposits</Link>.
      </p>
    </div>
  );
}

function DraftView({ workspace }: Props): JSX.Element {
  useEffect(() => {
    const refresh = (): void => {
      if (!document.hidden) workspace.refresh();
    };
    const [timer, left] = [setInterval(refresh, REFRESH_EVERY_MS), new AbortController()];
    for (const type of ["focus", "online", "visibilitychange"])
      addEventListener(type, refresh, { signal: left.signal });
    return () => {
      clearInterval(timer);
      left.abort();
    };
  }, []);
  const fate = workspace.store.fate.value;
  if (fate) return <Gone {...fate} />;
  return (
    <>
      <div class="row spread">
        <Title workspace={workspace} />
        <Confirm
          label="Delete draft"
          question="The draft and all its files will be deleted."
          action={() => workspace.delete().then((isDeleted) => isDeleted && go("/"))}
        />
      </div>
      <FilesCard workspace={workspace} />
      <DescriptionCard workspace={workspace} />
      <AccessCard workspace={workspace} />
      <LicenceCard workspace={workspace} />
      <DepositBar workspace={workspace} />
    </>
  );
}

export function DraftPage({ id }: { id: number }): JSX.Element {
  const load = (): Promise<Workspace | Fate> =>
    openWorkspace(id).catch(async (error: unknown) =>
      hasStatus(error, 404) || hasStatus(error, 403)
        ? { handle: await depositedAs(id) }
        : Promise.reject(error),
    );
  return (
    <Loaded load={load}>
      {(found) => (found instanceof Workspace ? <DraftView workspace={found} /> : <Gone {...found} />)}
    </Loaded>
  );
}
