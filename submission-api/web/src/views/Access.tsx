import type { JSX } from "preact";
import { useId, useLayoutEffect, useState } from "preact/hooks";

import { get } from "../api/client";
import { type Condition, type ConditionOption, entries, type List, type Named } from "../api/types";
import { meaningOf, titleOf } from "../draft/access";
import type { Workspace } from "../draft/workspace";
import { day, explain, today } from "../format";
import { Loaded } from "./common";

interface Props {
  workspace: Workspace;
  legend: string;
  options: ConditionOption[];
  /** Absent if the files differ. */
  saved: Condition | undefined;
  save: (condition: Condition) => Promise<void>;
}

/** What keeps a choice from being saved. */
function lack({ startDate, endDate, groupUUID }: Condition, option: ConditionOption): string {
  const dates = [
    [option.hasStartDate, startDate, option.maxStartDate],
    [option.hasEndDate, endDate, option.maxEndDate],
  ] as const;
  for (const [, date, latest] of dates.filter(([isNeeded]) => isNeeded)) {
    if (!date) return "Choose a date to save this.";
    // A year that is still being typed reads as one long past.
    if (date < today()) return "Choose today or a later date.";
    if (latest && (date.length > latest.length || date > latest))
      return `The latest date allowed is ${day(latest)}.`;
  }
  return option.selectGroupUUID && !groupUUID ? "Choose a group to save this." : "";
}

export function AccessChoice({ workspace, legend, options, saved, save }: Props): JSX.Element {
  const id = useId();
  const [unsaved, setUnsaved] = useState<{ condition: Condition; problem: string }>();
  const shown = unsaved?.condition ?? saved;
  const option = options.find(({ name }) => name === shown?.name);
  const isOpenChoice = Boolean(unsaved?.problem);
  useLayoutEffect(() => {
    workspace.openChoices.value += Number(isOpenChoice);
    return () => void (workspace.openChoices.value -= Number(isOpenChoice));
  }, [isOpenChoice]);

  const choose = (condition: Condition, option: ConditionOption): void => {
    const choice = { condition, problem: lack(condition, option) };
    setUnsaved(choice);
    if (choice.problem) return;
    const settle = (next?: typeof choice): void =>
      setUnsaved((latest) => (latest === choice ? next : latest));
    save(condition).then(
      () => settle(),
      (error: unknown) => settle({ condition, problem: explain(error) }),
    );
  };
  const detail = (member: keyof Condition) => ({
    id: `${id}-${member}`,
    value: shown?.[member] ?? "",
    "aria-invalid": isOpenChoice,
    "aria-describedby": `${id}-problem`,
    onInput: (event: Event) =>
      shown && option && choose({ ...shown, [member]: (event.target as HTMLInputElement).value }, option),
  });
  const date = (member: keyof Condition, label: string, latest?: string): JSX.Element => (
    <div class="field short">
      <label for={`${id}-${member}`}>{label}</label>
      <input type="date" min={today()} max={latest} {...detail(member)} />
    </div>
  );
  // Only a group's members may list its subgroups; others have to know the one they mean.
  const subgroups = (): Promise<Named[] | undefined> =>
    get<List<Named>>(`/eperson/groups/${option?.selectGroupUUID}/subgroups?size=1000`).then(
      entries,
      () => undefined,
    );

  return (
    <fieldset class="stack">
      <legend>{legend}</legend>
      <div class="choices">
        {options.map((each) => (
          <label key={each.name} class="choice">
            <input
              type="radio"
              name={id}
              checked={each === option}
              onChange={() => choose({ name: each.name }, each)}
            />
            <span>
              <b>{titleOf(each.name)}</b> <span class="hint">{meaningOf(each.name)}</span>
            </span>
          </label>
        ))}
      </div>
      {!shown && <p class="hint">The settings differ. A choice here replaces them all.</p>}
      {option?.hasStartDate && date("startDate", "Open from", option.maxStartDate)}
      {option?.hasEndDate && date("endDate", "Open through", option.maxEndDate)}
      {option?.selectGroupUUID && (
        <div class="field short">
          <label for={`${id}-groupUUID`}>Group</label>
          <Loaded key={option.name} load={subgroups}>
            {(groups) =>
              groups ? (
                <select {...detail("groupUUID")}>
                  <option value="" />
                  {groups.map(({ uuid, name }) => (
                    <option key={uuid} value={uuid}>
                      {name}
                    </option>
                  ))}
                </select>
              ) : (
                <input type="text" placeholder="The group's UUID" {...detail("groupUUID")} />
              )
            }
          </Loaded>
        </div>
      )}
      <p class="problem" id={`${id}-problem`} aria-live="polite">
        {unsaved?.problem}
      </p>
    </fieldset>
  );
}
