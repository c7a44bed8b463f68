/** An archived item's public page. */
import { Fragment, type JSX } from "preact";

import { get } from "../api/client";
import { hasStatus } from "../api/http";
import { session } from "../api/session";
import { type Bundle, entries, type Item, type List, type StoredFile } from "../api/types";
import { isOpenToday } from "../draft/access";
import { bytes, count, day, first, texts } from "../format";
import { Card, Heading, Loaded, LongList } from "./common";
import { FileFacts, type Reach, useFileFilter } from "./FileFacts";

const LABELS: Record<string, string> = {
  "dc.date.issued": "Issued",
  "dc.date.accessioned": "Deposited",
  "dc.type": "Type",
  "dc.title.alternative": "Other titles",
  "dc.contributor.editor": "Editors",
  "dc.publisher": "Publisher",
  "dc.source": "Published in",
  "dc.relation.ispartof": "Published in",
  "dc.relation.ispartofseries": "Series",
  "dc.relation.hasversion": "Published version",
  "dc.identifier.citation": "Citation",
  "dc.identifier.issn": "ISSN",
  "dc.identifier.isbn": "ISBN",
  "dc.identifier.other": "Other identifiers",
  "dc.subject": "Keywords",
  "dc.language.iso": "Language",
  "dc.description": "Notes",
  "dc.description.sponsorship": "Funding",
  "dc.rights": "Licence",
  "dc.rights.uri": "Licence text",
  "dc.identifier.uri": "Link",
};
const SHOWN_ABOVE = [
  "dc.title",
  "dc.contributor.author",
  "dc.description.abstract",
  "dc.description.provenance",
];

interface Published {
  item: Item;
  files: StoredFile[];
  primary?: string;
}

async function load(handle: string): Promise<Published | undefined> {
  const item = await get<Item>(`/pid/find?id=${handle}`).catch((error: unknown) =>
    hasStatus(error, 404) ? undefined : Promise.reject(error),
  );
  if (!item) return undefined;
  if (item.type !== "item") return { item, files: [] };
  const original = entries(await get<List<Bundle>>(`/core/items/${item.uuid}/bundles?size=100`)).find(
    ({ name }) => name === "ORIGINAL",
  );
  return {
    item,
    files: original?._embedded.bitstreams ?? [],
    primary: original?._embedded.primaryBitstream?.uuid,
  };
}

function Fact({ field, text }: { field: string; text: string }): JSX.Element {
  const shown =
    field === "dc.date.accessioned" && /^\d{4}-\d\d-\d\dT/.test(text) ? day(text.slice(0, 10)) : text;
  // Only web addresses become links: any other scheme could run something.
  return (
    <dd class="prose" dir="auto">
      {/^https?:\/\/\S+$/.test(text) ? (
        <a href={text} rel="nofollow noreferrer">
          {text}
        </a>
      ) : (
        shown
      )}
    </dd>
  );
}

function ItemView({ item: { name, metadata, type }, files, primary }: Published): JSX.Element {
  const [found, filter] = useFileFilter(files, (file) => file);
  const fields = [...new Set([...Object.keys(LABELS), ...Object.keys(metadata)])].filter(
    (field) => metadata[field] && !SHOWN_ABOVE.includes(field),
  );
  const abstract = first(metadata, "dc.description.abstract");
  const reach = (file: StoredFile): Reach =>
    session.value && file.accessConditions.some(({ name }) => name !== "openaccess")
      ? "token"
      : isOpenToday(file.accessConditions)
        ? "open"
        : "closed";
  return (
    <>
      <div>
        <Heading>{name ?? "Untitled"}</Heading>
        <p class="authors" dir="auto">
          {type === "item"
            ? texts(metadata, "dc.contributor.author").join("; ")
            : `A ${type} of this repository`}
        </p>
      </div>
      {abstract && (
        <p class="prose" dir="auto">
          {abstract}
        </p>
      )}
      {type === "item" && (
        <Card title="Files">
          <p class={files.length > 0 ? "muted" : "empty"}>
            {count(files.length, "file")}, {bytes(files.reduce((sum, file) => sum + file.sizeBytes, 0))}
          </p>
          {filter}
          <LongList entries={found} step={25} label="Files">
            {(file) => (
              <li key={file.uuid}>
                <FileFacts file={file} isPrimary={file.uuid === primary} reach={reach(file)} />
              </li>
            )}
          </LongList>
        </Card>
      )}
      {fields.length > 0 && (
        <Card title="Details">
          <dl class="details">
            {fields.map((field) => (
              <Fragment key={field}>
                <dt>{LABELS[field] ?? field}</dt>
                {texts(metadata, field).map((text, index) => (
                  <Fact key={index} field={field} text={text} />
                ))}
              </Fragment>
            ))}
          </dl>
        </Card>
      )}
    </>
  );
}

export function ItemPage({ handle }: { handle: string }): JSX.Element {
  return (
    <Loaded load={() => load(handle)}>
      {(published) =>
        published ? (
          <ItemView {...published} />
        ) : (
          <div class="card">
            <Heading>Nothing has this handle</Heading>
            <p>Check the link for a missing or mistyped character.</p>
          </div>
        )
      }
    </Loaded>
  );
}
