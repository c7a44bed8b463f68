/** Forms, drawn from the repository's configuration. */
import type { JSX } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";

import type { Draft, Form } from "../api/types";
import type { FieldState, Row, Subject } from "../draft/field";
import type { Workspace } from "../draft/workspace";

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
  return found.map(({ message }) => PLAIN_WORDS[message] ?? message);
}

function languageName(code: string): string {
  try {
    return (code.length <= 3 && new Intl.DisplayNames("en", { type: "language" }).of(code)) || code;
  } catch {
    return code;
  }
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

interface Shared {
  id?: string;
  "aria-label"?: string;
  "aria-describedby": string;
  "aria-required": boolean;
  "aria-invalid": boolean;
}

function Value({
  state,
  row,
  change,
  shared,
}: {
  state: FieldState;
  row: Row;
  change: (row: Row) => void;
  shared: Shared;
}): JSX.Element {
  const { input, options } = state.field;
  const onInput = (event: Event): void => change({ ...row, text: (event.target as HTMLInputElement).value });
  if (input.type === "textarea")
    return <textarea {...shared} class="grow" rows={4} dir="auto" value={row.text} onInput={onInput} />;
  if (!options)
    return (
      <input
        {...shared}
        class="grow"
        type="text"
        dir="auto"
        value={row.text}
        onInput={onInput}
        placeholder={input.type === "date" ? "YYYY-MM-DD" : undefined}
      />
    );
  return (
    <select {...shared} class="grow" value={row.text} onChange={onInput}>
      {[...new Set(["", ...options, row.text])].map((option) => (
        <option key={option} value={option}>
          {row.name.startsWith("dc.language") ? languageName(option) : option}
        </option>
      ))}
    </select>
  );
}

function FieldView({
  workspace,
  state,
  path,
}: {
  workspace: Workspace;
  state: FieldState;
  path: string;
}): JSX.Element {
  const [id, box] = [useId(), useRef<HTMLDivElement>(null)];
  const { label, hints, mandatory, repeatable, selectableMetadata } = state.field;
  const rows = state.rows.value;
  useLayoutEffect(() => state.refresh(), [state]);

  const paths = state.names.map((name) => `${path}/${name}`);
  const isShown = workspace.showsProblems.value || state.wasLeft.value;
  const isStale = state.isDirty.value || workspace.store.unsaved.value > 0;
  const stored =
    isStale && rows.some((row) => row.text) ? [] : problemsAt(workspace.store.draft.value, paths);
  const problems = !isShown ? [] : state.refusal.value ? [state.refusal.value] : stored;

  const addRow = (): void => {
    state.rows.value = [...rows, state.blank()];
    setTimeout(() => [...(box.current?.querySelectorAll<HTMLElement>(".grow") ?? [])].at(-1)?.focus());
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
      {rows.map((row, index) => {
        const change = (next: Row): void => state.edit(rows.with(index, next));
        const shared = {
          ...(index === 0 ? { id } : { "aria-label": `${label} ${index + 1}` }),
          "aria-describedby": `${id}-hint ${id}-problem`,
          "aria-required": mandatory && index === 0,
          "aria-invalid": problems.length > 0,
        };
        return (
          <div class="row tight" key={index}>
            {selectableMetadata.length > 1 && (
              <select
                aria-label={`Kind of value ${index + 1}`}
                value={row.name}
                onChange={(event) => change({ ...row, name: event.currentTarget.value })}
              >
                {selectableMetadata.map(({ metadata, label }) => (
                  <option key={metadata} value={metadata}>
                    {(label ?? metadata).toUpperCase()}
                  </option>
                ))}
              </select>
            )}
            <Value state={state} row={row} change={change} shared={shared} />
            {rows.length > 1 && (
              <button
                type="button"
                class="quiet"
                aria-label={`Remove value ${index + 1} of ${label}`}
                onClick={() => state.edit(rows.toSpliced(index, 1))}
              >
                ✕
              </button>
            )}
          </div>
        );
      })}
      {repeatable && rows.at(-1)?.text && (
        <button type="button" class="quiet add" aria-label={`Add another to ${label}`} onClick={addRow}>
          + Add another
        </button>
      )}
      <p class="problem" id={`${id}-problem`} aria-live="polite">
        {problems.join(" ")}
      </p>
    </div>
  );
}

/** `path` is where the draft's validation errors name this form. */
export function Fields(props: {
  workspace: Workspace;
  form: Form;
  subject: Subject;
  path: string;
}): JSX.Element {
  const { workspace, form, subject, path } = props;
  return (
    <div class="stack">
      {form.rows
        .flatMap((row) => row.fields)
        .map((field, index) => (
          <FieldView
            key={`${subject.key}/${index}`}
            workspace={workspace}
            state={workspace.field(field, subject)}
            path={path}
          />
        ))}
    </div>
  );
}
