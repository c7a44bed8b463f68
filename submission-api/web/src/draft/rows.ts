/** A field's values as a form holds them, and how two people's edits of them come together. */
import type { Metadata } from "../api/types";
import { orcidAddress, orcidIn } from "../orcid";

export interface Row {
  /** Stays the same while the row is edited and moved. */
  id: string;
  /** The metadata field. A form's field may offer several. */
  name: string;
  text: string;
  /** As typed. */
  orcid?: string;
  /** These come from the server, and go back with the value. */
  language?: string | null;
  authority?: string | null;
  confidence?: number;
}

export function blankRow(name: string): Row {
  return { id: Math.random().toString(36).slice(2), name, text: "" };
}

export function rowsOf(metadata: Metadata, names: string[]): Row[] {
  return names.flatMap((name) =>
    (metadata[name] ?? []).map(({ value, language, authority, confidence }) => {
      const orcid = orcidIn(authority);
      return { ...blankRow(name), text: value, language, confidence, ...(orcid ? { orcid } : { authority }) };
    }),
  );
}

export function valueOf({ text, orcid, language, authority, confidence }: Row): object {
  return { value: text.trim(), language, confidence, authority: orcidAddress(orcid ?? "") ?? authority };
}

export function isFilled({ text, orcid }: Row): boolean {
  return Boolean(text.trim() || orcid?.trim());
}

/** What each filled row says. Of equal ones, each has its own number. */
function meanings(rows: Row[]): Map<string, Row> {
  const [found, repeats] = [new Map<string, Row>(), new Map<string, number>()];
  for (const row of rows.filter(isFilled)) {
    const orcid = row.orcid?.trim() ?? "";
    const said = JSON.stringify([row.name, row.text.trim(), orcidAddress(orcid) ?? orcid]);
    repeats.set(said, (repeats.get(said) ?? 0) + 1);
    found.set(`${said}${repeats.get(said)}`, row);
  }
  return found;
}

/** The server keeps an order within each metadata field, but none between them. */
function inOrder(rows: Map<string, Row>, among = rows): string {
  const kept = [...rows].filter(([meaning]) => among.has(meaning));
  return String(kept.sort(([, a], [, b]) => a.name.localeCompare(b.name)).map(([meaning]) => meaning));
}

export function areSame(one: Row[], other: Row[]): boolean {
  return inOrder(meanings(one)) === inOrder(meanings(other));
}

/**
 * `mine` and `theirs` both started from `base`. In a list, what either added is there and what either removed
 * is gone. Returns nothing if only the person can decide: about a single value, one that both edited, or an order.
 */
export function merge(base: Row[], mine: Row[], theirs: Row[], isList: boolean): Row[] | undefined {
  if (areSame(theirs, base) || areSame(theirs, mine)) return mine;
  if (areSame(mine, base)) return taken(mine, theirs);
  const [old, own, other] = [meanings(base), meanings(mine), meanings(theirs)];
  if (!isList || inOrder(old, other) !== inOrder(other, old)) return undefined;

  // An edit is a removal and an addition. If both have edited one value, it must not come out as two.
  const hasOwnNews = (one: typeof own, another: typeof own): boolean =>
    [...one.keys()].some((key) => !old.has(key) && !another.has(key));
  const isGoneFromBoth = [...old.keys()].some((key) => !own.has(key) && !other.has(key));
  if (isGoneFromBoth && hasOwnNews(own, other) && hasOwnNews(other, own)) return undefined;

  const removed = new Set([...own].filter(([key]) => old.has(key) && !other.has(key)).map(([, row]) => row));
  // What they added stands before the next value that both have, or else at the end.
  const addedBefore = new Map<Row, Row[]>();
  let added: Row[] = [];
  for (const [key, row] of other) {
    const shared = own.get(key);
    if (shared) {
      addedBefore.set(shared, added);
      added = [];
    } else if (!old.has(key)) added.push(row);
  }
  const kept = mine.filter((row) => !removed.has(row));
  return [...kept.flatMap((row) => [...(addedBefore.get(row) ?? []), row]), ...added];
}

/** `theirs`, with the ids of `mine` as far as they go, so that the input in use stays on the page. */
export function taken(mine: Row[], theirs: Row[]): Row[] {
  const filled = mine.filter(isFilled);
  const rows = theirs.map((row, index) => ({ ...row, id: filled[index]?.id ?? row.id }));
  // An empty row that was added on purpose is about to be typed in.
  return mine.length > 1 ? [...rows, ...mine.filter((row) => !isFilled(row))] : rows;
}
