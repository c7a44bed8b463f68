/** Forms, drawn from the repository's configuration. */
import type { JSX } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";

import type { Draft } from "../api/types";
import type { FieldState } from "../draft/field";
import { isFilled, type Row } from "../draft/rows";
import type { Workspace } from "../draft/workspace";
import { FieldRow } from "./FieldRow";

const PLAIN_WORDS: Record<string, string | undefined> = {
  "error.validation.required": "This is required.",
  "error.validation.notRepeatable": "Only one value is allowed here.",
  "error.validation.regex": "This is not in the expected form.",
  "error.validation.filerequired": "Add at least one file.",
  "error.validation.license.notgranted": "Accept the deposit licence.",
  "error.validation.cclicense.required": "Choose a licence for reuse.",
};

/** The draft's validation errors at these paths, or at one of their values. */
export function problemsAt(draft: Draft, paths: string[]): string[] {
  const isHere = (path: string): boolean =>
    paths.includes(path) || paths.includes(path.replace(/\/\d+$/, ""));
  const found = (draft.errors ?? []).filter((error) => error.paths.some(isHere));
  return found.map(({ message }) => PLAIN_WORDS[message] ?? "This is not accepted.");
}

let pressed = Promise.resolve();
addEventListener(
  "pointerdown",
  () => {
    pressed = new Promise((resolve) => {
      for (const type of ["pointerup", "pointercancel"])
        addEventListener(type, () => resolve(), { once: true });
    });
  },
  { capture: true },
);

/** Waits for the end of a click under way, so that a message cannot move what is being clicked. */
function afterClick(show: () => void): void {
  void pressed.then(() => setTimeout(show, 100));
}

function Conflict({ state, theirs }: { state: FieldState; theirs: Row[] }): JSX.Element {
  return (
    <div class="notice stacked" role="alert">
      <p tabIndex={-1} data-attention>
        Not saved: this was {theirs.length > 0 ? "changed elsewhere to " : "emptied elsewhere"}
        <b class="prose" dir="auto">
          {theirs.map(({ text }) => text).join("; ")}
        </b>
      </p>
      <div class="row">
        <button type="button" onClick={() => state.keepMine()}>
          Keep mine
        </button>
        <button type="button" onClick={() => state.discard()}>
          Use the other
        </button>
      </div>
    </div>
  );
}

function FieldView({ workspace, state }: { workspace: Workspace; state: FieldState }): JSX.Element {
  const [id, box] = [useId(), useRef<HTMLDivElement>(null)];
  const [removed, setRemoved] = useState<{ row: Row; index: number }>();
  const [toFocus, setToFocus] = useState<{ selector: string }>();
  useLayoutEffect(
    () => toFocus && box.current?.querySelector<HTMLElement>(toFocus.selector)?.focus(),
    [toFocus],
  );
  const { label, hints, mandatory, repeatable } = state.field;
  const [rows, refusal, theirs] = [state.rows.value, state.refusal.value, state.conflict.value];

  const isShown = workspace.showsProblems.value || state.wasLeft.value;
  const isStale = state.isDirty.value || workspace.store.unsaved.value > 0;
  const paths = state.names.map((name) => state.subject.path(name));
  const stored = isStale && rows.some(isFilled) ? [] : problemsAt(workspace.store.draft.value, paths);
  const problems = !isShown ? [] : refusal ? [refusal] : stored;

  const insert = (row: Row, index: number, others: Row[]): void => {
    state.edit(others.toSpliced(index, 0, row));
    setToFocus({ selector: `[data-row="${row.id}"] .grow` });
  };
  const remove = (row: Row, index: number): void => {
    state.edit(rows.toSpliced(index, 1));
    if (!isFilled(row)) return;
    setRemoved({ row, index });
    setToFocus({ selector: ".undo" });
  };
  const undo = (): void => {
    if (removed) insert(removed.row, removed.index, rows.length > 1 ? rows : rows.filter(isFilled));
    setRemoved(undefined);
  };
  const leave = (): void => {
    void state.save();
    afterClick(() => (state.wasLeft.value = true));
  };
  return (
    <div class="field" ref={box} onFocusOut={leave}>
      <label for={id} class={mandatory ? "required" : undefined}>
        {label}
      </label>
      <p class="hint" id={`${id}-hint`}>
        {hints}
      </p>
      {rows.map((row, index) => (
        <FieldRow
          key={row.id}
          id={id}
          state={state}
          row={row}
          index={index}
          isInvalid={problems.length > 0}
          onRemove={() => remove(row, index)}
        />
      ))}
      <div class="row tight wrap after">
        {repeatable && rows.at(-1)?.text && (
          <button
            type="button"
            class="quiet"
            aria-label={`Add another to ${label}`}
            onClick={() => insert(state.blank(), rows.length, rows)}
          >
            + Add another
          </button>
        )}
        {removed && (
          <span class="hint" role="status">
            Removed <bdi>{removed.row.text.slice(0, 80)}</bdi>.
            <button
              type="button"
              class="quiet undo"
              aria-label={`Undo the removal from ${label}`}
              onClick={undo}
            >
              Undo
            </button>
          </span>
        )}
      </div>
      <p class="problem" id={`${id}-problem`} aria-live="polite">
        {problems.join(" ")}
      </p>
      {theirs && <Conflict state={state} theirs={theirs} />}
    </div>
  );
}

export function Fields({ workspace, states }: { workspace: Workspace; states: FieldState[] }): JSX.Element {
  return (
    <div class="stack">
      {states.map((state) => (
        <FieldView key={state} workspace={workspace} state={state} />
      ))}
    </div>
  );
}
