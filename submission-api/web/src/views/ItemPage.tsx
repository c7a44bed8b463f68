/** An archived item's public page. */
import { Fragment, type JSX } from "preact";

import { get } from "../api/client";
import { hasStatus } from "../api/http";
import { session } from "../api/session";
import { loadTree } from "../api/tree";
import type { FieldLabels, FileTree, Item, StoredFile } from "../api/types";
import { isOpen, isOpenToday } from "../draft/access";
import { bytes, count, texts } from "../format";
import { Card, Heading, Loaded } from "./common";
import { Details, fieldsIn, Value } from "./Details";
import { FileFacts, type Reach } from "./FileFacts";
import { Tree, type TreeStyle } from "./Tree";

const [AUTHORS, ABSTRACT] = ["dc.contributor.author", "dc.description.abstract"];

interface Published {
  item: Item;
  labels: FieldLabels;
  /** A collection or a community has none. */
  files?: FileTree;
}

async function load(handle: string): Promise<Published | undefined> {
  const found = get<Item>(`/pid/find?id=${handle}`).catch((error: unknown) =>
    hasStatus(error, 404) ? undefined : Promise.reject(error),
  );
  const [item, labels] = await Promise.all([found, get<FieldLabels>("/config/labels")]);
  return item && { item, labels, files: item.type === "item" ? await loadTree(item.uuid) : undefined };
}

function reachOf({ accessConditions }: StoredFile): Reach {
  if (session.value && !isOpen(accessConditions)) return "token";
  return isOpenToday(accessConditions) ? "open" : "closed";
}

function ItemView({ item: { uuid, name, metadata, type }, labels, files }: Published): JSX.Element {
  const fields = fieldsIn(metadata, [AUTHORS, ABSTRACT, ...(metadata["dc.title"]?.[1] ? [] : ["dc.title"])]);
  const style: TreeStyle = {
    item: uuid,
    file: (file, facts) => <FileFacts file={file} {...facts} reach={reachOf(file)} labels={labels.file} />,
  };
  return (
    <>
      <div>
        <Heading>{name ?? "Untitled"}</Heading>
        <p class="authors" dir="auto">
          {!files && `A ${type} of this repository`}
          {metadata[AUTHORS]?.map((entry, index) => (
            <Fragment key={index}>
              {index > 0 && "; "}
              <Value field={AUTHORS} entry={entry} />
            </Fragment>
          ))}
        </p>
      </div>
      {texts(metadata, ABSTRACT).map((abstract, index) => (
        <p key={index} class="prose" dir="auto">
          {abstract}
        </p>
      ))}
      {files && (
        <Card title="Files">
          <p class={files.fileCount > 0 ? "muted" : "empty"}>
            {count(files.fileCount, "file")}, {bytes(files.sizeBytes)}
          </p>
          <Tree style={style} root={files} label="Files" />
        </Card>
      )}
      {fields.length > 0 && (
        <Card title="Details">
          <Details metadata={metadata} fields={fields} labels={labels.item} />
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
