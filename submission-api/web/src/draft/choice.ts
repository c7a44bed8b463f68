/**
 * A choice of access, for all files or for one. A restriction is saved as soon as it is complete. Whatever
 * would lift or replace one waits until the person applies it, as arrow keys choose each option that they pass.
 */
import { computed, signal } from "@preact/signals";

import type { Condition, ConditionOption, Operation } from "../api/types";
import { day, explain, today } from "../format";
import { ACCESS_CHANGED, accessKey, common, hasUnseenRestriction, tightens } from "./access";
import type { Journal } from "./journal";
import type { DraftStore } from "./store";

export interface AccessTarget {
  key: string;
  options(): ConditionOption[];
  /** Each list of conditions that the choice would replace. */
  saved(): Condition[][];
  /** Brings `saved` up to the draft's version. */
  refresh(): Promise<void>;
  operations(condition: Condition): Operation[];
}

/** What keeps a choice from being saved. */
export function lack(condition: Condition, options: ConditionOption[]): string {
  const option = options.find(({ name }) => name === condition.name);
  if (!option) return "This is not offered here. Choose again.";
  const dates = [
    [option.hasStartDate, condition.startDate, option.maxStartDate],
    [option.hasEndDate, condition.endDate, option.maxEndDate],
  ] as const;
  for (const [, date, latest] of dates.filter(([isNeeded]) => isNeeded)) {
    if (!date) return "Choose a date to save this.";
    if (latest && (date.length > latest.length || date > latest))
      return `The latest date allowed is ${day(latest)}.`;
    // A year that is still being typed reads as one long past.
    if (date < today()) return "Choose today or a later date.";
  }
  // The files would be open at once, which is not what someone who sets an opening date means.
  if (option.hasStartDate && condition.startDate === today()) return "Choose a date after today.";
  return option.selectGroupUUID && !condition.groupUUID ? "Choose a group to save this." : "";
}

export class AccessChoice {
  /** Chosen, and not saved. It stays when its editor closes, and holds back the deposit. */
  readonly pending;
  readonly refusal = signal("");
  readonly saving = signal(0);
  /** Absent if the files differ and nothing is chosen. */
  readonly shown = computed(() => this.pending.value ?? common(this.target.saved()));
  readonly lack = computed(() => (this.pending.value ? lack(this.pending.value, this.target.options()) : ""));
  readonly isStuck = computed(
    () => this.pending.value !== undefined && this.pending.value !== this.sent.value,
  );
  private readonly sent = signal<Condition>();
  private readonly key: string;

  constructor(
    readonly target: AccessTarget,
    private readonly store: DraftStore,
    private readonly journal: Journal,
  ) {
    this.key = `${target.key}/access`;
    this.pending = signal<Condition>();
    const unsaved = journal.read<Condition>(this.key);
    if (unsaved) this.choose(unsaved);
  }

  choose(condition: Condition): void {
    // What is on its way counts as saved.
    const before = this.sent.value ?? common(this.target.saved());
    const isUnchanged = before && accessKey([before]) === accessKey([condition]);
    this.setPending(isUnchanged ? this.sent.value : condition);
    if (!isUnchanged && !this.lack.value && before && tightens(condition, before)) this.apply();
  }

  discard(): void {
    this.setPending(this.sent.value);
  }

  /** `operations` may narrow what it applies to. */
  apply(operations = this.target.operations): void {
    const condition = this.pending.value;
    if (!condition || this.lack.value) return;
    const seen = [...this.target.saved(), [condition], this.sent.value ? [this.sent.value] : []];
    const build = async (): Promise<Operation[]> => {
      await this.target.refresh();
      if (hasUnseenRestriction(seen, this.target.saved())) throw new Error(ACCESS_CHANGED);
      return operations(condition);
    };
    this.refusal.value = "";
    this.sent.value = condition;
    void this.save(condition, build);
  }

  private async save(condition: Condition, build: () => Promise<Operation[]>): Promise<void> {
    this.saving.value++;
    try {
      await this.store.change(build);
      await this.target.refresh().catch(() => undefined);
      if (this.pending.value === condition) this.setPending(undefined);
    } catch (error) {
      if (this.pending.value === condition) this.refusal.value = explain(error);
    }
    if (this.sent.value === condition) this.sent.value = undefined;
    this.saving.value--;
  }

  private setPending(condition: Condition | undefined): void {
    this.pending.value = condition;
    this.refusal.value = "";
    this.journal.write(this.key, condition);
  }
}
