/** One value of a form's field. */
import type { JSX } from "preact";

import type { FieldState } from "../draft/field";
import { isFilled, type Row } from "../draft/rows";
import { inWords, LABELS } from "../labels";

interface Props {
  /** Of the field's first input, and the stem of the ids of its hint and its problem. */
  id: string;
  state: FieldState;
  row: Row;
  index: number;
  isInvalid: boolean;
  onRemove: () => void;
}

function Value({ id, state, row, index, isInvalid }: Props): JSX.Element {
  const { input, options, label, mandatory, orcid } = state.field;
  const onInput = (event: Event): void => {
    // An authority, such as a vocabulary's key, belongs to the text that it came with.
    const next = {
      ...row,
      text: (event.target as HTMLInputElement).value,
      authority: null,
      confidence: undefined,
    };
    state.edit(state.rows.value.with(index, orcid ? next : { ...next, orcid: undefined }));
  };
  const shared = {
    ...(index === 0 ? { id } : { "aria-label": `${label} ${index + 1}` }),
    "aria-describedby": `${id}-hint ${id}-problem`,
    "aria-required": mandatory && index === 0,
    "aria-invalid": isInvalid,
    class: "grow",
    value: row.text,
  };
  if (input.type === "textarea") return <textarea {...shared} rows={4} dir="auto" onInput={onInput} />;
  const placeholder = input.type === "date" ? "YYYY-MM-DD" : undefined;
  if (!options)
    return <input {...shared} type="text" dir="auto" onInput={onInput} placeholder={placeholder} />;
  return (
    <select {...shared} onChange={onInput}>
      {[...new Set(["", ...options, row.text])].map((option) => (
        <option key={option} value={option}>
          {inWords(row.name, option)}
        </option>
      ))}
    </select>
  );
}

export function FieldRow(props: Props): JSX.Element {
  const { id, state, row, index, onRemove } = props;
  const { label, selectableMetadata: kinds, orcid, repeatable } = state.field;
  const rows = state.rows.value;
  const change = (members: Partial<Row>): void => state.edit(rows.with(index, { ...row, ...members }));
  // The second click of a double click would hit the row that has moved under the pointer.
  const button = (sign: string, name: string, isIdle: boolean, act: () => void): JSX.Element => (
    <button
      type="button"
      class="quiet"
      aria-label={`${name} value ${index + 1} of ${label}`}
      title={name}
      aria-disabled={isIdle}
      onClick={({ detail }) => detail < 2 && !isIdle && act()}
    >
      {sign}
    </button>
  );
  const mover = (sign: string, name: string, to: number): JSX.Element =>
    button(sign, name, to < 0 || to >= rows.length, () =>
      state.edit(rows.toSpliced(index, 1).toSpliced(to, 0, row)),
    );
  const isOrdered =
    rows.length > 1 && state.names.every((name) => name.startsWith("dc.contributor") || orcid);
  return (
    <div class={orcid || kinds.length > 1 ? "row tight value several" : "row tight value"} data-row={row.id}>
      {kinds.length > 1 && (
        <select
          aria-label={`Kind of value ${index + 1} of ${label}`}
          value={row.name}
          onChange={(event) => change({ name: event.currentTarget.value })}
        >
          {kinds.map(({ metadata, label }) => (
            <option key={metadata} value={metadata}>
              {LABELS[metadata] ?? label ?? metadata}
            </option>
          ))}
        </select>
      )}
      <Value {...props} />
      {orcid && (
        <input
          type="text"
          class="orcid"
          placeholder="ORCID iD"
          aria-label={`ORCID iD for ${label} ${index + 1}`}
          aria-describedby={`${id}-problem`}
          value={row.orcid ?? ""}
          onInput={(event) => change({ orcid: event.currentTarget.value })}
        />
      )}
      {isOrdered && mover("↑", "Move up", index - 1)}
      {isOrdered && mover("↓", "Move down", index + 1)}
      {(rows.length > 1 || (repeatable && isFilled(row))) && button("✕", "Remove", false, onRemove)}
    </div>
  );
}
