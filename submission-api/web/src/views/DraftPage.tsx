import type { JSX } from "preact";
import { useEffect } from "preact/hooks";

import { get } from "../api/client";
import { hasStatus } from "../api/http";
import { entries, type List, type Metadata, type Named, type Section } from "../api/types";
import type { Subject } from "../draft/field";
import { titleOf } from "../draft/store";
import { openWorkspace, type Workspace } from "../draft/workspace";
import { sentence } from "../format";
import { go } from "../router";
import { AccessChoice } from "./Access";
import { Card, Confirm, Heading, Link, Loaded, Problem, useAction } from "./common";
import { Fields, problemsAt } from "./Fields";
import { Files } from "./Files";
import { DepositLicence, ReuseLicence, useSetting } from "./Licences";
import { DropZone, Uploads } from "./Uploads";

const WARNINGS_SHOWN = 5;

interface Props {
  workspace: Workspace;
}

function FilesCard({ workspace }: Props): JSX.Element | null {
  const { draft, layout } = workspace.store;
  const rules = layout.value.uploads.get(workspace.store.section("tusupload")?.id ?? "");
  const paths = [...layout.value.uploads.keys()].map((id) => `/sections/${id}`);
  const isMissing = workspace.showsProblems.value && workspace.uploads.unfinished.value.length === 0;
  return paths.length === 0 ? null : (
    <Card title="Files">
      {rules ? (
        <DropZone workspace={workspace} maxSize={rules.maxSize} />
      ) : (
        <p class="empty">This collection takes files only through the REST API.</p>
      )}
      <p class="problem" tabIndex={-1} aria-live="polite">
        {isMissing && problemsAt(draft.value, paths).join(" ")}
      </p>
      <Uploads queue={workspace.uploads} />
      <Files workspace={workspace} />
    </Card>
  );
}

function CollectionChoice({ workspace, section }: Props & { section: Section }): JSX.Element {
  const saved = workspace.store.draft.value.sections[section.id] as string;
  const [chosen, choose] = useSetting(workspace, saved, (value) => ({
    op: "replace",
    path: `/sections/${section.id}`,
    value,
  }));
  return (
    <Loaded
      load={() => get<List<Named>>("/core/collections/search/findSubmitAuthorized?size=1000").then(entries)}
    >
      {(collections) =>
        collections.length > 1 && (
          <div class="field">
            <label for="collection">Collection</label>
            <select id="collection" value={chosen} onChange={(event) => choose(event.currentTarget.value)}>
              {collections.map(({ uuid, name }) => (
                <option key={uuid} value={uuid}>
                  {name}
                </option>
              ))}
            </select>
          </div>
        )
      }
    </Loaded>
  );
}

function DescriptionCard({ workspace }: Props): JSX.Element {
  const { store } = workspace;
  const collection = store.section("collection");
  const subject = (id: string): Subject => ({
    key: `${store.layout.value.id}:${id}`,
    metadata: () => (store.draft.peek().sections[id] ?? {}) as Metadata,
    patch: (operations) =>
      store.patch(operations.map((each) => ({ ...each, path: `/sections/${id}${each.path}` }))),
  });
  return (
    <Card title="Description">
      <p class="hint">Fields marked * are required.</p>
      {collection && <CollectionChoice workspace={workspace} section={collection} />}
      {store.layout.value.sections.map(({ id }) => {
        const form = store.layout.value.forms.get(id);
        return (
          form && (
            <Fields
              key={id}
              workspace={workspace}
              form={form}
              subject={subject(id)}
              path={`/sections/${id}`}
            />
          )
        );
      })}
    </Card>
  );
}

/** Restrictions that open access beside them undoes. Only another client can have set them so. */
function AccessWarnings({ workspace }: Props): JSX.Element {
  const { warnings = [] } = workspace.store.draft.value;
  return (
    <>
      {warnings.slice(0, WARNINGS_SHOWN).map(({ uuid, message }) => (
        <p key={uuid ?? "defaults"} class="notice">
          {sentence(message)}
        </p>
      ))}
      {warnings.length > WARNINGS_SHOWN && <p class="notice">The same is true of more files.</p>}
    </>
  );
}

function AccessCard({ workspace }: Props): JSX.Element | null {
  const { uploads } = workspace.store.layout.value;
  const rules = uploads.get(workspace.store.section("tusupload")?.id ?? "") ?? [...uploads.values()][0];
  return rules?.accessConditionOptions.length ? (
    <Card title="Access">
      <AccessWarnings workspace={workspace} />
      <AccessChoice
        workspace={workspace}
        legend="For all files"
        options={rules.accessConditionOptions}
        saved={workspace.access.value}
        save={(condition) => workspace.setAccess(condition)}
      />
      <p class="hint">
        The description and the names of the files are always public. To set one file apart, edit it above.
      </p>
    </Card>
  ) : null;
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

function saveState(workspace: Workspace): string {
  if (workspace.store.isRetrying.value) return "Not saved yet. Trying again…";
  if (workspace.isSaving.value) return "Saving…";
  return workspace.hasRefusals.value || workspace.openChoices.value > 0
    ? "Some changes are not saved"
    : "Saved";
}

function DepositBar({ workspace }: Props): JSX.Element {
  const { run, problem, isBusy } = useAction();
  const { uploads, notices, store } = workspace;
  const isHeld = uploads.unfinished.value.length > 0;
  const isIncomplete =
    Boolean(store.draft.value.errors) || workspace.hasRefusals.value || workspace.openChoices.value > 0;
  const deposit = async (): Promise<void> => {
    const handle = await workspace.deposit();
    if (handle) return go(`/handle/${handle}`);
    setTimeout(() =>
      document.querySelector<HTMLElement>("[aria-invalid=true], .problem[tabindex]:not(:empty)")?.focus(),
    );
  };
  const held = uploads.isMoving.value
    ? "You can deposit when the uploads are done."
    : "Finish or cancel the unfinished uploads first.";
  return (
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
          <span role="status">{saveState(workspace)}</span>
          <span class="hint" id="deposit-hint">
            {isHeld
              ? held
              : workspace.showsProblems.value && isIncomplete
                ? "Some things above need your attention."
                : "After the deposit you can no longer change it."}
          </span>
        </p>
        <button
          type="button"
          class="primary"
          disabled={isHeld}
          aria-busy={isBusy}
          aria-describedby="deposit-hint"
          onClick={() => run(deposit)}
        >
          Deposit
        </button>
      </div>
    </div>
  );
}

function Title({ workspace }: Props): JSX.Element {
  return <Heading>{titleOf(workspace.store.draft.value) ?? "Untitled draft"}</Heading>;
}

function DraftView({ workspace }: Props): JSX.Element {
  useEffect(() => workspace.report(workspace.store.refresh()), []);
  return (
    <>
      <div class="row spread">
        <Title workspace={workspace} />
        <Confirm
          label="Delete draft"
          question="The draft and all its files will be deleted."
          action={() => workspace.delete().then(() => go("/"))}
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
  const load = (): Promise<Workspace | undefined> =>
    openWorkspace(id).catch((error: unknown) =>
      hasStatus(error, 404) || hasStatus(error, 403) ? undefined : Promise.reject(error),
    );
  return (
    <Loaded load={load}>
      {(workspace) =>
        workspace ? (
          <DraftView workspace={workspace} />
        ) : (
          <div class="card">
            <Heading>There is no such draft</Heading>
            <p>
              It may have been deposited or deleted, or be someone else’s. See{" "}
              <Link to="/">your deposits</Link>.
            </p>
          </div>
        )
      }
    </Loaded>
  );
}
