/** How a stored file shows, in a draft and on its public page. */
import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";

import { contentUrl, downloadWithToken } from "../api/client";
import { hasStatus } from "../api/http";
import { nameOf } from "../api/tree";
import type { Condition, StoredFile, TreeFile } from "../api/types";
import { describe, isOpenToday } from "../draft/access";
import { bytes } from "../format";
import { Problem, useAction } from "./common";
import { Details, fieldsIn } from "./Details";

function Checksum({ algorithm, value, of }: { algorithm: string; value: string; of: string }): JSX.Element {
  const [isCopied, setCopied] = useState(false);
  const copy = async (event: MouseEvent): Promise<void> => {
    // Where the page may not use the clipboard, the digits are at least selected.
    const digits = (event.currentTarget as HTMLElement).previousElementSibling;
    try {
      await navigator.clipboard.writeText(value);
      setCopied(true);
      setTimeout(() => setCopied(false), 2000);
    } catch {
      if (digits) getSelection()?.selectAllChildren(digits);
    }
  };
  return (
    <>
      <dt>{algorithm}</dt>
      <dd>
        <code>{value}</code>
        <button
          type="button"
          class="quiet small"
          aria-label={`${isCopied ? "Copied" : "Copy"} the ${algorithm} of ${of}`}
          onClick={(event) => void copy(event)}
        >
          {isCopied ? "Copied" : "Copy"}
        </button>
      </dd>
    </>
  );
}

/** "open": anyone may follow the link. "token": it depends on who asks. "closed": there is no link. */
export type Reach = "open" | "token" | "closed";

/** `null` stands for files that differ. */
export function AccessBadge({ access }: { access: Condition[] | null | undefined }): JSX.Element {
  return (
    <span class={access && isOpenToday(access) ? "badge plain" : "badge closed"}>
      {access ? describe(access) : "Mixed access"}
    </span>
  );
}

/** Its recorded path shows as its place in the tree. The name at the end of that may be an older one. */
export function OtherFields({
  file,
  labels,
}: {
  file: StoredFile;
  labels: Record<string, string>;
}): JSX.Element {
  const shownElsewhere = ["dc.source", ...(file.metadata["dc.title"]?.[1] ? [] : ["dc.title"])];
  return (
    <Details metadata={file.metadata} fields={fieldsIn(file.metadata, shownElsewhere)} labels={labels} />
  );
}

interface Props {
  file: TreeFile;
  isPrimary: boolean;
  /** It is listed outside its folder. */
  isAway: boolean;
  isInDraft?: boolean;
  reach: Reach;
  labels: Record<string, string>;
  /** They stand before its name. */
  children?: ComponentChildren;
}

export function FileFacts({
  file,
  isPrimary,
  isAway,
  isInDraft,
  reach,
  labels,
  children,
}: Props): JSX.Element {
  const { run, problem } = useAction();
  const name = nameOf(file);
  const download = (event: MouseEvent): void => {
    if (reach === "open") return;
    event.preventDefault();
    const refused = (error: unknown): never => {
      throw hasStatus(error, 403)
        ? new Error("this file's access conditions do not let you download it")
        : error;
    };
    run(() => downloadWithToken(file).catch(refused));
  };
  return (
    <>
      <div class="row tight wrap">
        {children}
        {reach === "closed" ? (
          <bdi class="name">{name}</bdi>
        ) : (
          <a class="name" href={contentUrl(file)} download onClick={download}>
            <bdi>{name}</bdi>
          </a>
        )}
        <span class="muted" title={`${file.sizeBytes.toLocaleString("en-GB")} bytes`}>
          {bytes(file.sizeBytes)}
        </span>
        {isPrimary && <span class="badge">Primary</span>}
        <AccessBadge access={file.accessConditions} />
        {isInDraft && file.verified && (
          <span class="badge" title="Its SHA-256 was the same on the sender’s computer and on the server.">
            Verified
          </span>
        )}
      </div>
      {isAway && file.folder && (
        <p class="muted">
          In <bdi>{file.folder}</bdi>
        </p>
      )}
      <OtherFields file={file} labels={labels} />
      <dl class="checksums">
        {file.checkSums.map(({ checkSumAlgorithm, value }) => (
          <Checksum key={checkSumAlgorithm} algorithm={checkSumAlgorithm} value={value} of={name} />
        ))}
      </dl>
      <Problem>{problem}</Problem>
    </>
  );
}
