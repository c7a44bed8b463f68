/** What the repository's configuration asks of a draft. */
import { get, pathOf } from "../api/client";
import {
  type Definition,
  entries,
  type Field,
  type Form,
  type Section,
  type UploadRules,
} from "../api/types";

export interface Layout {
  id: string;
  sections: Section[];
  /** These two by their section. */
  forms: Map<string, Form>;
  uploads: Map<string, UploadRules>;
}

export async function loadLayout({ id, _embedded }: Definition): Promise<Layout> {
  const layout: Layout = { id, sections: entries(_embedded.sections), forms: new Map(), uploads: new Map() };
  const load = async ({ id, sectionType, _links: { config } }: Section): Promise<void> => {
    if (!config) return;
    if (sectionType === "submission-form") layout.forms.set(id, await get(pathOf(config.href)));
    else layout.uploads.set(id, await get(`${pathOf(config.href)}?embed=metadata`));
  };
  await Promise.all(layout.sections.map(load));
  return layout;
}

export function fieldsOf(form: Form | undefined): Field[] {
  return form?.rows.flatMap((row) => row.fields) ?? [];
}

/** The metadata fields that a form's field writes to. It may offer several, as kinds of identifier. */
export function namesOf(field: Field): string[] {
  return field.selectableMetadata.map(({ metadata }) => metadata);
}

/** For what is stored, and that no form has. */
export function plainField(name: string, label: string, more: Partial<Field> = {}): Field {
  return {
    input: { type: "onebox" },
    label,
    mandatory: false,
    repeatable: false,
    hints: "",
    selectableMetadata: [{ metadata: name, label: null, closed: false }],
    languageCodes: [],
    typeBind: [],
    ...more,
  };
}
