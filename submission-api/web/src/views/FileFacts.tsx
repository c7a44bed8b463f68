/** How a stored file shows, in a draft and on its public page. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";

import { contentUrl, downloadWithToken } from "../api/client";
import { ApiError } from "../api/http";
import type { StoredFile } from "../api/types";
import { describe, isOpenToday } from "../draft/access";
import { bytes, first } from "../format";
import { Problem, useAction } from "./common";

export function nameOf(file: StoredFile): string {
  return first(file.metadata, "dc.title") ?? "Unnamed file";
}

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

export function FileFacts({
  file,
  isPrimary,
  reach,
}: {
  file: StoredFile;
  isPrimary: boolean;
  reach: Reach;
}): JSX.Element {
  const { run, problem } = useAction();
  const [name, source, description] = [
    nameOf(file),
    first(file.metadata, "dc.source"),
    first(file.metadata, "dc.description"),
  ];
  const download = (event: MouseEvent): void => {
    if (reach === "open") return;
    event.preventDefault();
    const refused = (error: unknown): never => {
      throw error instanceof ApiError && error.status === 403
        ? new Error("this file's access conditions do not let you download it")
        : error;
    };
    run(() => downloadWithToken(file).catch(refused));
  };
  return (
    <>
      <div class="row tight wrap">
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
        <span class={isOpenToday(file.accessConditions) ? "badge plain" : "badge closed"}>
          {describe(file.accessConditions)}
        </span>
      </div>
      {source && source !== name && (
        <p class="muted">
          <bdi>{source}</bdi>
        </p>
      )}
      {description && (
        <p class="prose" dir="auto">
          {description}
        </p>
      )}
      <dl class="checksums">
        {file.checkSums.map(({ checkSumAlgorithm, value }) => (
          <Checksum key={checkSumAlgorithm} algorithm={checkSumAlgorithm} value={value} of={name} />
        ))}
      </dl>
      <Problem>{problem}</Problem>
    </>
  );
}

/** For long lists: a box that narrows them by name or path. */
export function useFileFilter<T>(all: T[], fileOf: (entry: T) => StoredFile): [T[], JSX.Element | null] {
  const [query, setQuery] = useState("");
  if (all.length <= 10) return [all, null];
  const holds = (text: string | undefined): boolean =>
    Boolean(text?.toLowerCase().includes(query.toLowerCase()));
  const found = all.filter(
    (entry) => holds(nameOf(fileOf(entry))) || holds(first(fileOf(entry).metadata, "dc.source")),
  );
  const box = (
    <>
      <input
        type="search"
        aria-label="Find a file"
        placeholder="Find a file"
        value={query}
        onInput={(event) => setQuery(event.currentTarget.value)}
      />
      {found.length === 0 && (
        <p class="empty" role="status">
          No file matches.
        </p>
      )}
    </>
  );
  return [found, box];
}
