/** Access conditions in words, and how they compare. A file's access is its list of conditions. */
import type { Condition } from "../api/types";
import { day, today } from "../format";

export const OPEN = "openaccess";
const CLOSED = "administrator";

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

function period({ startDate, endDate }: Condition): string {
  return (startDate ? ` from ${day(startDate)}` : "") + (endDate ? ` through ${day(endDate)}` : "");
}

/** A file without conditions is open. */
export function describe(access: Condition[]): string {
  const one = (condition: Condition): string => {
    const { name, startDate, endDate } = condition;
    if (name === "embargo" && startDate)
      return `Embargo ${startDate > today() ? "until" : "ended"} ${day(startDate)}`;
    if (name === "lease" && endDate) return `Lease ${endDate < today() ? "ended" : "until"} ${day(endDate)}`;
    return titleOf(name) + period(condition);
  };
  return access.map(one).join("; ") || titleOf(OPEN);
}

/** Who can download after the deposit. */
export function audience(access: Condition[]): string {
  if (isOpen(access)) return "Anyone can download";
  const grants = access.filter(({ name }) => name !== CLOSED);
  const one = (condition: Condition): string =>
    (condition.groupUUID ? `the group of “${titleOf(condition.name)}”` : "anyone") + period(condition);
  if (grants.length === 0) return "Only administrators can download";
  return `Can be downloaded by ${grants.map(one).join(", and by ")}; otherwise only by administrators`;
}

function isForEveryone({ name, groupUUID }: Condition): boolean {
  return name !== CLOSED && !groupUUID;
}

/** To everyone and for good. A choice under another name may have a fixed group, which only replies show. */
export function isOpen(access: Condition[]): boolean {
  const opens = (each: Condition): boolean =>
    each.name === OPEN && isForEveryone(each) && !each.startDate && !each.endDate;
  return access.length === 0 || access.some(opens);
}

/** As far as the page can tell. The server has the last word. */
export function isOpenToday(access: Condition[]): boolean {
  const grants = (each: Condition): boolean =>
    isForEveryone(each) && (each.startDate ?? "") <= today() && today() <= (each.endDate ?? "9999");
  return access.length === 0 || access.some(grants);
}

function bare({ name, startDate, endDate, groupUUID }: Condition): Condition {
  return { name, startDate, endDate, groupUUID };
}

/** Equal for lists that say the same. */
export function accessKey(access: Condition[]): string {
  const conditions = access.length === 0 ? [{ name: OPEN }] : access;
  return String(conditions.map((each) => JSON.stringify(bare(each))).sort());
}

/** The one condition that all these lists amount to, if there is one. */
export function common(lists: Condition[][]): Condition | undefined {
  const [first] = lists;
  const isUniform = first && first.length < 2 && new Set(lists.map(accessKey)).size === 1;
  return isUniform ? bare(first[0] ?? { name: OPEN }) : undefined;
}

/** Whether `next` only adds a restriction, or makes the same one last longer. */
export function tightens(next: Condition, old: Condition): boolean {
  return (
    isOpen([old]) ||
    (next.name === old.name &&
      (next.groupUUID ?? old.groupUUID) === old.groupUUID &&
      (next.startDate ?? "") >= (old.startDate ?? "") &&
      (next.endDate ?? "") <= (old.endDate ?? ""))
  );
}

/** Whether `next` lets nobody in, on any day, whom `old` keeps out. */
export function isAtLeastAsClosed(next: Condition[], old: Condition[]): boolean {
  const isCovered = (each: Condition): boolean =>
    each.name === CLOSED || old.some((earlier) => tightens(each, earlier));
  return isOpen(old) || (!isOpen(next) && next.every(isCovered));
}

/** Whether `now` has a restriction that is not among those that the person has `seen`. */
export function hasUnseenRestriction(seen: Condition[][], now: Condition[][]): boolean {
  const known = new Set(seen.map(accessKey));
  return now.some((access) => !isOpen(access) && !known.has(accessKey(access)));
}

export const ACCESS_CHANGED = "access was changed elsewhere meanwhile; check it before you apply this";
