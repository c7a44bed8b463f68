/** An item's folders and files, in a draft and on its public page. Only what is in view is fetched. */
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";

import { loadTree, type TreeQuery } from "../api/tree";
import type { FileTree, TreeFile, TreeFolder } from "../api/types";
import { bytes, count } from "../format";
import { Loaded } from "./common";
import { AccessBadge } from "./FileFacts";

/** A tree of so few files is shown with its folders open, and needs no search. */
const FEW_FILES = 10;
const SEARCH_AFTER_MS = 250;

export interface TreeStyle {
  item: string;
  /** What is in view is fetched again when it changes. */
  revision?: number;
  /** `isAway` is set for a file that is listed outside its folder. */
  file(file: TreeFile, facts: { isPrimary: boolean; isAway: boolean }): ComponentChildren;
  beforeFolder?(folder: TreeFolder): ComponentChildren;
  afterFolder?(folder: TreeFolder): ComponentChildren;
}

function Folder(props: { style: TreeStyle; folder: TreeFolder; startsOpen: boolean }): JSX.Element {
  const { style, folder } = props;
  const [isOpen, setOpen] = useState(props.startsOpen);
  return (
    <li class="folder">
      <div class="row tight wrap">
        {style.beforeFolder?.(folder)}
        <button type="button" class="toggle" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          <bdi>{folder.name}</bdi>
        </button>
        <span class="muted">
          {count(folder.fileCount, "file")}, {bytes(folder.sizeBytes)}
        </span>
        <AccessBadge access={folder.accessConditions} />
        {style.afterFolder?.(folder)}
      </div>
      {isOpen && <Listing style={style} query={{ folder: folder.path }} label={`In ${folder.path}`} />}
    </li>
  );
}

function Page(props: {
  style: TreeStyle;
  tree: FileTree;
  isAway: boolean;
  onMore?: () => void;
}): JSX.Element {
  const { style, tree, isAway, onMore } = props;
  const { number, size, totalElements } = tree.page;
  const hidden = totalElements - (number + 1) * size;
  const startsOpen = totalElements === 1 || tree.fileCount <= FEW_FILES;
  return (
    <>
      {tree.folders.map((folder) => (
        <Folder key={folder.path} style={style} folder={folder} startsOpen={startsOpen} />
      ))}
      {tree.files.map((file) => (
        <li key={file.uuid} class="file">
          {style.file(file, { isPrimary: file.uuid === tree.primary, isAway })}
        </li>
      ))}
      {totalElements === 0 && isAway && (
        <li class="empty">
          <span role="status">No file matches.</span>
        </li>
      )}
      {onMore && hidden > 0 && (
        <li>
          <button type="button" class="more" onClick={onMore}>
            Show more ({hidden.toLocaleString("en-GB")} not shown)
          </button>
        </li>
      )}
    </>
  );
}

/** `first` is its first page, if that is at hand. */
export function Listing(props: {
  style: TreeStyle;
  query: TreeQuery;
  label: string;
  first?: FileTree;
}): JSX.Element {
  const { style, query, first } = props;
  const [pages, setPages] = useState(1);
  const show = (tree: FileTree, page: number): JSX.Element => (
    <Page
      style={style}
      tree={tree}
      isAway={Boolean(query.query || query.sameAccessAs)}
      onMore={page === pages - 1 ? () => setPages(pages + 1) : undefined}
    />
  );
  return (
    <ul class="list tree" aria-label={props.label}>
      {Array.from({ length: pages }, (_, page) =>
        page === 0 && first ? (
          show(first, page)
        ) : (
          <Loaded
            key={page}
            isInList
            revision={style.revision}
            load={() => loadTree(style.item, { ...query, page })}
          >
            {(tree) => show(tree, page)}
          </Loaded>
        ),
      )}
    </ul>
  );
}

export function Tree({
  style,
  root,
  label,
}: {
  style: TreeStyle;
  root: FileTree;
  label: string;
}): JSX.Element {
  const [typed, setTyped] = useState("");
  const [query, setQuery] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setQuery(typed.trim()), SEARCH_AFTER_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <>
      {(root.fileCount > FEW_FILES || typed) && (
        <input
          type="search"
          aria-label="Find a file"
          placeholder="Find a file"
          maxLength={200}
          value={typed}
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
      )}
      <Listing key={query} style={style} query={{ query }} label={label} first={query ? undefined : root} />
    </>
  );
}
