/** The fields that describe a draft: those of its forms, and any others that it has, as after an import. */
import { effect, signal, untracked } from "@preact/signals";

import type { Field, Metadata } from "../api/types";
import { labelOf, PROVENANCE } from "../labels";
import { FieldState, type Subject } from "./field";
import type { Journal } from "./journal";
import { fieldsOf, namesOf, plainField } from "./layout";
import { valueOf } from "./rows";
import type { DraftStore } from "./store";

export class Description {
  readonly inForms = signal<FieldState[]>([]);
  /** They will be public like the rest. One that is emptied stays in view, so that this can be undone. */
  readonly others = signal<FieldState[]>([]);
  private readonly states = new Map<string, FieldState>();
  private readonly subject: Subject = {
    key: "item",
    metadata: () => this.metadata(),
    path: (name) => this.path(name),
    operations: (name, rows) => [{ op: "add", path: this.path(name), value: rows.map(valueOf) }],
  };

  constructor(
    private readonly store: DraftStore,
    private readonly journal: Journal,
  ) {
    effect(() => {
      const [metadata, { sections, forms }] = [this.metadata(), store.layout.value];
      const fields = sections.flatMap(({ id }) => fieldsOf(forms.get(id)));
      untracked(() => this.follow(fields, metadata));
    });
  }

  all(): FieldState[] {
    return [...this.inForms.value, ...this.others.value];
  }

  private metadata(): Metadata {
    return this.store.draft.value._embedded.item.metadata;
  }

  private path(name: string): string {
    const { sections, forms } = this.store.layout.value;
    const home = sections.find(({ id }) => fieldsOf(forms.get(id)).flatMap(namesOf).includes(name));
    return home ? `/sections/${home.id}/${name}` : `/metadata/${name}`;
  }

  private follow(fields: Field[], metadata: Metadata): void {
    // A licence for reuse has its own section, which sets both of these.
    const hasLicence = this.store.section("cclicense") && metadata["dc.rights.uri"];
    const licence = metadata["dc.rights"]?.[1] ? ["dc.rights.uri"] : ["dc.rights", "dc.rights.uri"];
    const covered = [...fields.flatMap(namesOf), PROVENANCE, ...(hasLicence ? licence : [])];
    const earlier = this.others.value.flatMap(({ names }) => names);
    const others = [...new Set([...earlier, ...Object.keys(metadata)])].filter(
      (name) => !covered.includes(name),
    );
    const isLong = (name: string): boolean =>
      metadata[name]?.some(({ value }) => value.includes("\n")) ?? false;
    const otherField = (name: string): Field =>
      this.others.value.find(({ names }) => names[0] === name)?.field ??
      plainField(name, labelOf(name), {
        repeatable: true,
        input: { type: isLong(name) ? "textarea" : "onebox" },
      });

    this.inForms.value = fields.map((field) => this.stateOf(field));
    this.others.value = others.map((name) => this.stateOf(otherField(name)));
    this.all().forEach((state) => state.follow());
  }

  private stateOf(field: Field): FieldState {
    const key = JSON.stringify(field);
    const state = this.states.get(key) ?? new FieldState(field, this.subject, this.store, this.journal);
    this.states.set(key, state);
    return state;
  }
}
