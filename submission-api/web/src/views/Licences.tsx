import type { JSX } from "preact";
import { useState } from "preact/hooks";

import { get } from "../api/client";
import type {
  CreativeCommonsSection,
  LicensedCollection,
  LicenseSection,
  Operation,
  Section,
} from "../api/types";
import { DRAFTS } from "../draft/store";
import type { Workspace } from "../draft/workspace";
import { Loaded } from "./common";
import { problemsAt } from "./Fields";

const CREATIVE_COMMONS: [path: string, label: string][] = [
  ["publicdomain/zero/1.0", "CC0: no conditions"],
  ["licenses/by/4.0", "CC BY: credit the creators"],
  ["licenses/by-sa/4.0", "CC BY-SA: credit, and share alike"],
  ["licenses/by-nd/4.0", "CC BY-ND: credit, no adaptations"],
  ["licenses/by-nc/4.0", "CC BY-NC: credit, not for profit"],
  ["licenses/by-nc-sa/4.0", "CC BY-NC-SA: credit, not for profit, share alike"],
  ["licenses/by-nc-nd/4.0", "CC BY-NC-ND: credit, not for profit, no adaptations"],
];

interface Props {
  workspace: Workspace;
  section: Section;
}

/** A setting that shows the person's choice at once, and the server's once that has answered. */
export function useSetting<T>(
  workspace: Workspace,
  saved: T,
  operation: (value: T) => Operation,
): [T, (value: T) => void] {
  const [chosen, setChosen] = useState<{ value: T }>();
  const choose = (value: T): void => {
    const choice = { value };
    setChosen(choice);
    workspace.report(
      workspace.store
        .patch([operation(value)])
        .finally(() => setChosen((latest) => (latest === choice ? undefined : latest))),
    );
  };
  return [chosen ? chosen.value : saved, choose];
}

function problemOf({ workspace, section }: Props): string {
  return workspace.showsProblems.value
    ? problemsAt(workspace.store.draft.value, [`/sections/${section.id}`]).join(" ")
    : "";
}

export function DepositLicence(props: Props): JSX.Element {
  const { workspace, section } = props;
  const { granted } = workspace.store.draft.value.sections[section.id] as LicenseSection;
  const [isGranted, grant] = useSetting(workspace, granted, (value) => ({
    op: "add",
    path: `/sections/${section.id}/granted`,
    value,
  }));
  const load = (): Promise<LicensedCollection> =>
    get(`${DRAFTS}/${workspace.store.id}/collection?embed=license`);
  const problem = isGranted ? "" : problemOf(props);
  return (
    <div class="field">
      <Loaded load={load}>
        {({ _embedded: { license } }) => (
          <div class="terms" role="region" aria-label="Text of the agreement" tabIndex={0}>
            {license.text.split(/\n\s*\n/).map((paragraph, index) => (
              <p key={index}>{paragraph}</p>
            ))}
          </div>
        )}
      </Loaded>
      <label class="check">
        <input
          type="checkbox"
          checked={isGranted}
          aria-required={section.mandatory}
          aria-invalid={problem !== ""}
          aria-describedby={`${section.id}-problem`}
          onChange={(event) => grant(event.currentTarget.checked)}
        />
        <span class={section.mandatory ? "required" : undefined}>I accept the deposit licence</span>
      </label>
      <p class="problem" id={`${section.id}-problem`} aria-live="polite">
        {problem}
      </p>
    </div>
  );
}

export function ReuseLicence(props: Props): JSX.Element {
  const { workspace, section } = props;
  const saved = workspace.store.draft.value.sections[section.id] as CreativeCommonsSection;
  const [uri, choose] = useSetting(workspace, saved.uri ?? "", (value) => ({
    op: value ? "add" : "remove",
    path: `/sections/${section.id}/uri`,
    value,
  }));
  const options = new Map([
    ["", "None"],
    ...CREATIVE_COMMONS.map(([path, label]) => [`https://creativecommons.org/${path}/`, label] as const),
  ]);
  if (!options.has(uri)) options.set(uri, saved.rights ?? uri);
  const problem = problemOf(props);
  return (
    <div class="field">
      <label for={`${section.id}-choice`} class={section.mandatory ? "required" : undefined}>
        Terms of reuse
      </label>
      <p class="hint">A Creative Commons licence tells others what they may do with your files.</p>
      <select
        id={`${section.id}-choice`}
        value={uri}
        aria-invalid={problem !== ""}
        aria-describedby={`${section.id}-problem`}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        {[...options].map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
      <p class="problem" id={`${section.id}-problem`} aria-live="polite">
        {problem}
      </p>
    </div>
  );
}
