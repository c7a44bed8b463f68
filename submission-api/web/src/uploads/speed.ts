export const TICK_MS = 500;
const STALL_TICKS = 12;

/** A smoothed speed in bytes a second. It is 0 after a stall, when any time left would be a guess. */
export class Speed {
  now = 0;
  private moved = 0;
  private stillTicks = 0;

  add(bytes: number): void {
    this.moved += Math.max(0, bytes);
  }

  tick(): void {
    const latest = (this.moved * 1000) / TICK_MS;
    this.stillTicks = this.moved > 0 ? 0 : this.stillTicks + 1;
    this.moved = 0;
    if (this.stillTicks >= STALL_TICKS) this.now = 0;
    else this.now = this.now === 0 ? latest : 0.8 * this.now + 0.2 * latest;
  }
}
