/** Metadata as a visitor sees it: on the public page, and in the summary before a deposit. */
import { Fragment, type JSX } from "preact";

import type { Metadata } from "../api/types";
import { inWords, labelOf, LABELS, linkFor, PROVENANCE } from "../labels";
import { orcidAddress, orcidIn } from "../orcid";

function Outside({ href, children }: { href: string; children: string }): JSX.Element {
  return (
    <a href={href} rel="nofollow noreferrer">
      {children}
    </a>
  );
}

export function Value({ field, entry }: { field: string; entry: Metadata[string][number] }): JSX.Element {
  const [href, orcid] = [linkFor(entry.value), orcidAddress(entry.authority ?? "")];
  return (
    <>
      {href ? <Outside href={href}>{entry.value}</Outside> : inWords(field, entry.value)}
      {orcid && (
        <span class="hint">
          {" "}
          (<Outside href={orcid}>{`ORCID ${orcidIn(orcid)}`}</Outside>)
        </span>
      )}
    </>
  );
}

/** In their usual order. */
export function fieldsIn(metadata: Metadata, except: string[] = []): string[] {
  const all = [...new Set([...Object.keys(LABELS), ...Object.keys(metadata)])];
  return all.filter((field) => metadata[field] && field !== PROVENANCE && !except.includes(field));
}

export function Details(props: {
  metadata: Metadata;
  fields: string[];
  labels: Record<string, string>;
}): JSX.Element | null {
  return props.fields.length === 0 ? null : (
    <dl class="details">
      {props.fields.map((field) => (
        <Fragment key={field}>
          <dt>{labelOf(field, props.labels)}</dt>
          {props.metadata[field]?.map((entry, index) => (
            <dd key={index} class="prose" dir="auto">
              <Value field={field} entry={entry} />
            </dd>
          ))}
        </Fragment>
      ))}
    </dl>
  );
}
