/** A draft's collection. A move drops the fields that only the old one's forms have, so it is asked about. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import { get } from "../api/client";
import { type Definition, entries, type List, type Named, type Section } from "../api/types";
import { fieldsOf, loadLayout, namesOf } from "../draft/layout";
import type { Workspace } from "../draft/workspace";
import { Loaded, Problem, useAction } from "./common";
import { Modal } from "./Dialog";

interface Props {
  workspace: Workspace;
  section: Section;
}

/** The metadata fields that a collection's forms have. */
async function fieldsIn(collection: string): Promise<string[]> {
  const path = `/config/submissiondefinitions/search/findByCollection?uuid=${collection}`;
  const { forms } = await loadLayout(await get<Definition>(path));
  return [...forms.values()].flatMap(fieldsOf).flatMap(namesOf);
}

/** The labels of what is filled in, and is not among the fields that are `kept`. */
function losses({ description }: Workspace, kept: string[]): string[] {
  const isLost = ({ name, text }: { name: string; text: string }): boolean =>
    text !== "" && !kept.includes(name);
  return description.inForms.value
    .filter(({ rows }) => rows.value.some(isLost))
    .map(({ field }) => field.label);
}

function Move(props: Props & { to: string; kept: string[]; onClose: () => void }): JSX.Element {
  const { workspace, section, to, kept } = props;
  const { run, problem, isBusy } = useAction();
  const lost = losses(workspace, kept);
  const move = async (): Promise<void> => {
    await workspace.saveAll();
    await workspace.store.changeNow(() => {
      if (losses(workspace, kept).some((label) => !lost.includes(label)))
        throw new Error("the description was changed elsewhere meanwhile; check what would be deleted now");
      return [{ op: "replace", path: `/sections/${section.id}`, value: to }];
    });
    props.onClose();
  };
  return (
    <>
      {lost.length > 0 && (
        <p class="notice" role="alert">
          That collection has no place for these, so they will be deleted: {lost.join(", ")}.
        </p>
      )}
      <Problem>{problem}</Problem>
      <div class="row end">
        <button type="button" aria-disabled={isBusy} onClick={isBusy ? undefined : props.onClose}>
          Go back
        </button>
        <button type="button" class="primary" aria-busy={isBusy} onClick={() => run(move)}>
          Move
        </button>
      </div>
    </>
  );
}

export function CollectionChoice(props: Props): JSX.Element {
  const saved = props.workspace.store.draft.value.sections[props.section.id] as string;
  const [chosen, choose] = useState<string>();
  const close = (): void => choose(undefined);
  const load = (): Promise<Named[]> =>
    get<List<Named>>("/core/collections/search/findSubmitAuthorized?size=1000").then(entries);
  return (
    <Loaded load={load}>
      {(collections) =>
        collections.some(({ uuid }) => uuid !== saved) && (
          <div class="row tight wrap">
            <p>
              Collection:{" "}
              <bdi class="name">
                {collections.find(({ uuid }) => uuid === saved)?.name ?? "closed to you"}
              </bdi>
            </p>
            <button
              type="button"
              class="quiet"
              aria-label="Change the collection"
              onClick={() => choose(saved)}
            >
              Change
            </button>
            {chosen && (
              <Modal title="Move to another collection" onClose={close}>
                <div class="field">
                  <label for="collection">Collection</label>
                  <select
                    id="collection"
                    value={chosen}
                    onChange={(event) => choose(event.currentTarget.value)}
                  >
                    {collections.map(({ uuid, name }) => (
                      <option key={uuid} value={uuid}>
                        {name}
                      </option>
                    ))}
                  </select>
                </div>
                <Loaded key={chosen} load={() => fieldsIn(chosen)}>
                  {(kept) => <Move {...props} to={chosen} kept={kept} onClose={close} />}
                </Loaded>
              </Modal>
            )}
          </div>
        )
      }
    </Loaded>
  );
}
