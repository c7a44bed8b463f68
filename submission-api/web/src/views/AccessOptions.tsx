/** The inputs for one access condition. */
import type { JSX } from "preact";
import { useId } from "preact/hooks";

import { get } from "../api/client";
import { type Condition, type ConditionOption, entries, type List, type Named } from "../api/types";
import { meaningOf, titleOf } from "../draft/access";
import { today } from "../format";
import { Loaded } from "./common";

interface Props {
  options: ConditionOption[];
  shown: Condition | undefined;
  problem: string;
  onChoose: (condition: Condition) => void;
}

export function AccessOptions({ options, shown, problem, onChoose }: Props): JSX.Element {
  const id = useId();
  const option = options.find(({ name }) => name === shown?.name);
  const detail = (member: keyof Condition) => ({
    id: `${id}-${member}`,
    value: shown?.[member] ?? "",
    "aria-invalid": problem !== "",
    "aria-describedby": `${id}-problem`,
    onInput: (event: Event) =>
      shown && onChoose({ ...shown, [member]: (event.target as HTMLInputElement).value }),
  });
  const date = (member: keyof Condition, label: string, latest?: string): JSX.Element => (
    <div class="field short">
      <label for={`${id}-${member}`}>{label}</label>
      <input type="date" min={today()} max={latest} {...detail(member)} />
    </div>
  );
  const subgroups = (): Promise<Named[]> =>
    get<List<Named>>(`/eperson/groups/${option?.selectGroupUUID}/subgroups?size=1000`).then(entries);

  return (
    <>
      <div class="choices">
        {options.map((each) => (
          <label key={each.name} class="choice">
            <input
              type="radio"
              name={id}
              checked={each === option}
              onChange={() => onChoose({ name: each.name })}
            />
            <span>
              <b>{titleOf(each.name)}</b> <span class="hint">{meaningOf(each.name)}</span>
            </span>
          </label>
        ))}
      </div>
      {option?.hasStartDate && date("startDate", "Open from", option.maxStartDate)}
      {option?.hasEndDate && date("endDate", "Open through", option.maxEndDate)}
      {option?.selectGroupUUID && (
        <div class="field short">
          <label for={`${id}-groupUUID`}>Group</label>
          <Loaded key={option.name} load={subgroups}>
            {(groups) => (
              <select {...detail("groupUUID")}>
                <option value="" />
                {groups.map(({ uuid, name }) => (
                  <option key={uuid} value={uuid}>
                    {name}
                  </option>
                ))}
              </select>
            )}
          </Loaded>
        </div>
      )}
      <p class="problem" id={`${id}-problem`} aria-live="polite">
        {problem}
      </p>
    </>
  );
}
