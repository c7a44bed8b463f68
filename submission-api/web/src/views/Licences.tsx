import type { JSX } from "preact";

import { get } from "../api/client";
import type {
  CreativeCommonsSection,
  Draft,
  LicensedCollection,
  LicenseSection,
  Section,
} from "../api/types";
import { DRAFTS } from "../draft/store";
import type { Workspace } from "../draft/workspace";
import { Loaded } from "./common";
import { problemsAt } from "./Fields";
import { useSetting } from "./setting";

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

function problemOf({ workspace, section }: Props): string {
  return workspace.showsProblems.value
    ? problemsAt(workspace.store.draft.value, [`/sections/${section.id}`]).join(" ")
    : "";
}

export function DepositLicence(props: Props): JSX.Element {
  const { workspace, section } = props;
  const [isGranted, grant] = useSetting(workspace, {
    noun: "deposit licence",
    read: (draft) => (draft.sections[section.id] as LicenseSection | undefined)?.granted ?? false,
    operation: (value) => ({ op: "add", path: `/sections/${section.id}/granted`, value }),
  });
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
  const savedIn = (draft: Draft) => draft.sections[section.id] as CreativeCommonsSection | undefined;
  const [uri, choose] = useSetting(workspace, {
    noun: "licence",
    read: (draft) => savedIn(draft)?.uri ?? "",
    operation: (value) => ({ op: value ? "add" : "remove", path: `/sections/${section.id}/uri`, value }),
  });
  const commons = CREATIVE_COMMONS.map(([path, name]) => ({
    uri: `https://creativecommons.org/${path}/`,
    name,
  }));
  const others = section.otherLicenses ?? [];
  const isListed = uri === "" || [...commons, ...others].some((licence) => licence.uri === uri);
  const option = ({ uri, name }: { uri: string; name: string }): JSX.Element => (
    <option key={uri} value={uri}>
      {name}
    </option>
  );
  const problem = problemOf(props);
  return (
    <div class="field">
      <label for={`${section.id}-choice`} class={section.mandatory ? "required" : undefined}>
        Terms of reuse
      </label>
      <p class="hint">A licence tells others what they may do with your files.</p>
      <select
        id={`${section.id}-choice`}
        value={uri}
        aria-invalid={problem !== ""}
        aria-describedby={`${section.id}-problem`}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        <option value="">None</option>
        {!isListed && option({ uri, name: savedIn(workspace.store.draft.value)?.rights ?? uri })}
        <optgroup label="Creative Commons">{commons.map(option)}</optgroup>
        {others.length > 0 && <optgroup label="Other licences">{others.map(option)}</optgroup>}
      </select>
      <p class="problem" id={`${section.id}-problem`} aria-live="polite">
        {problem}
      </p>
    </div>
  );
}
