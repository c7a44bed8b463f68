/** Uploads by their stage, so that no step has to go through thousands of them. */
import type { Entry, Stage } from "./entry";

export class Entries {
  /** In the order in which they were picked. */
  readonly all = new Set<Entry>();
  private readonly byStage = new Map<Stage, Set<Entry>>();

  /** Adds it, if it is new. */
  put(entry: Entry, stage: Stage, problem = ""): void {
    if (entry.stage !== stage) this.in(entry.stage).delete(entry);
    [entry.stage, entry.problem] = [stage, problem];
    this.in(stage).add(entry);
    this.all.add(entry);
  }

  delete(entry: Entry): void {
    this.in(entry.stage).delete(entry);
    this.all.delete(entry);
  }

  in(stage: Stage): Set<Entry> {
    const entries = this.byStage.get(stage) ?? new Set();
    this.byStage.set(stage, entries);
    return entries;
  }

  list(...stages: Stage[]): Entry[] {
    return stages.flatMap((stage) => [...this.in(stage)]);
  }

  count(...stages: Stage[]): number {
    return stages.reduce((sum, stage) => sum + this.in(stage).size, 0);
  }
}
