import type { Condition, Operation } from "../api/types";
import { day, today } from "../format";
import type { ListedFile } from "./store";

export const OPEN = "openaccess";

const NAMES: Record<string, [title: string, meaning: string] | undefined> = {
  openaccess: ["Open access", "Anyone can download."],
  embargo: ["Embargo", "Closed until a date, then open."],
  lease: ["Lease", "Open until a date, then closed."],
  administrator: ["Administrators only", "Not even you can download after the deposit."],
};

export function titleOf(name: string): string {
  return NAMES[name]?.[0] ?? name;
}

export function meaningOf(name: string): string {
  return NAMES[name]?.[1] ?? "";
}

/** A file without conditions is open. */
export function describe(conditions: Condition[]): string {
  const one = ({ name, startDate, endDate }: Condition): string => {
    if (name === "embargo" && startDate)
      return `Embargo ${startDate > today() ? "until" : "ended"} ${day(startDate)}`;
    if (name === "lease" && endDate) return `Lease ${endDate < today() ? "ended" : "until"} ${day(endDate)}`;
    return (
      titleOf(name) + (startDate ? ` from ${day(startDate)}` : "") + (endDate ? ` until ${day(endDate)}` : "")
    );
  };
  return conditions.map(one).join("; ") || titleOf(OPEN);
}

/** As far as the page can tell. The server has the last word. */
export function isOpenToday(conditions: Condition[]): boolean {
  const grants = ({ name, groupUUID, startDate, endDate }: Condition): boolean =>
    name !== "administrator" && !groupUUID && (startDate ?? "") <= today() && today() <= (endDate ?? "9999");
  return conditions.length === 0 || conditions.some(grants);
}

/** The one condition that all these lists amount to, if there is one. */
export function common(lists: Condition[][]): Condition | undefined {
  const plain = ({ name, startDate, endDate, groupUUID }: Condition = { name: OPEN }): Condition => ({
    name,
    startDate,
    endDate,
    groupUUID,
  });
  const distinct = new Set(lists.map((list) => JSON.stringify(plain(list[0]))));
  return distinct.size === 1 && lists.every((list) => list.length < 2) ? plain(lists[0]?.[0]) : undefined;
}

export function setCondition({ path }: ListedFile, condition: Condition): Operation {
  return { op: "add", path: `${path}/accessConditions`, value: [condition] };
}
