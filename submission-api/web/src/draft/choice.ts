/**
 * A choice of access, for all files or for one. A restriction is saved as soon as it is complete. Whatever
 * would lift or replace one waits until the person applies it, as arrow keys choose each option that they pass.
 */
import { batch, computed, signal } from "@preact/signals";

import type { Condition, ConditionOption, Operation } from "../api/types";
import { day, explain, today } from "../format";
import { ACCESS_CHANGED, accessKey, common, hasUnseenRestriction, tightens } from "./access";
import type { Journal } from "./journal";
import type { DraftStore } from "./store";

/** A date that is being retyped passes through others, which nobody meant. */
const SAVE_AFTER_MS = 800;

type Sending = "change" | "changeNow";

export interface AccessTarget {
  key: string;
  options(): ConditionOption[];
  /** Each list of conditions that the choice would replace. */
  saved(): Condition[][];
  /** Brings `saved` up to the draft's version. */
  refresh(): Promise<void>;
  operations(condition: Condition): Operation[];
  onApplied?(): void;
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
  /** Absent if the files differ and nothing is chosen. */
  readonly shown = computed(() => this.pending.value ?? common(this.target.saved()));
  readonly lack = computed(() => (this.pending.value ? lack(this.pending.value, this.target.options()) : ""));
  readonly isSaving = computed(() => this.timer.value !== undefined || this.sent.value !== undefined);
  readonly isStuck = computed(
    () =>
      this.pending.value !== undefined &&
      this.pending.value !== this.sent.value &&
      this.timer.value === undefined,
  );
  /** Set while a choice waits to be saved by itself. */
  private readonly timer = signal<number>();
  private readonly sent = signal<Condition>();
  private applying: Promise<void> | undefined;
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
    if (!isUnchanged && !this.lack.value && before && tightens(condition, before))
      this.timer.value = setTimeout(() => void this.save(), SAVE_AFTER_MS);
  }

  discard(): void {
    this.setPending(this.sent.value);
  }

  /** Cuts short the wait of a choice that is saved by itself. */
  async save(): Promise<void> {
    if (this.timer.value !== undefined) this.start("change", this.target.operations);
    await this.applying;
  }

  /** It may open files, so it happens now or not at all. `operations` may narrow what it applies to. */
  apply(operations = this.target.operations): void {
    this.start("changeNow", operations);
  }

  private start(how: Sending, operations: AccessTarget["operations"]): void {
    const condition = this.pending.value;
    const seen = [...this.target.saved(), this.sent.value ? [this.sent.value] : []];
    batch(() => {
      this.setPending(condition);
      if (!condition || this.lack.value) return;
      this.sent.value = condition;
      this.applying = this.send(condition, [...seen, [condition]], how, operations);
    });
  }

  private async send(
    condition: Condition,
    seen: Condition[][],
    how: Sending,
    operations: AccessTarget["operations"],
  ): Promise<void> {
    try {
      await this.store[how](async () => {
        await this.target.refresh();
        if (this.pending.value !== condition) throw new Error("another choice has been made since");
        if (hasUnseenRestriction(seen, this.target.saved())) throw new Error(ACCESS_CHANGED);
        return operations(condition);
      });
      if (operations === this.target.operations) this.target.onApplied?.();
      await this.target.refresh().catch(() => undefined);
      if (this.pending.value === condition) this.setPending(undefined);
    } catch (error) {
      if (this.pending.value === condition) this.refusal.value = explain(error);
    }
    if (this.sent.value === condition) this.sent.value = undefined;
  }

  private setPending(condition: Condition | undefined): void {
    clearTimeout(this.timer.value);
    this.timer.value = undefined;
    this.pending.value = condition;
    this.refusal.value = "";
    this.journal.write(this.key, condition);
  }
}
