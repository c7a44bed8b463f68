/** Tells a draft's other tabs of this one's uploads, and learns of theirs. */
import { signal } from "@preact/signals";

export const THIS_TAB = Math.random().toString(36).slice(2);

const ANSWER_MS = 250;
const ASK_EVERY_MS = 2000;
/** A tab that has crashed says nothing, and a busy one may be late. */
const UNANSWERED_QUESTIONS = 3;

export interface Holding {
  count: number;
  sent: number;
  size: number;
  isMoving: boolean;
}

type Message = "who is uploading" | { tab: string; holding: Holding };

export class Tabs {
  /** The other tabs that have uploads in hand. */
  readonly others = signal(new Map<string, Holding>());
  private readonly channel: BroadcastChannel;
  private readonly unanswered = new Map<string, number>();
  private readonly timer: number;
  private readonly ended = new AbortController();

  /** `onChange` is called when another tab takes up uploads, or has none any more. */
  constructor(
    scope: string,
    own: () => Holding,
    private readonly onChange: () => void,
  ) {
    this.channel = new BroadcastChannel(scope);
    this.channel.onmessage = ({ data }: MessageEvent<Message>) => {
      if (data !== "who is uploading") this.hear(data.tab, data.holding);
      else if (own().count > 0) this.tell(own());
    };
    // It asks and does not wait to be told, as a hidden tab's timers can be a minute late.
    this.timer = setInterval(() => this.others.value.size > 0 && void this.ask(), ASK_EVERY_MS);
    addEventListener("pagehide", () => this.tell({ ...own(), count: 0 }), { signal: this.ended.signal });
  }

  tell(holding: Holding): void {
    this.post({ tab: THIS_TAB, holding });
  }

  /** Resolves when the others have had time to answer. */
  async ask(): Promise<void> {
    for (const [tab, times] of this.unanswered) {
      if (times < UNANSWERED_QUESTIONS) this.unanswered.set(tab, times + 1);
      else this.hear(tab, undefined);
    }
    this.post("who is uploading");
    await new Promise((resolve) => setTimeout(resolve, ANSWER_MS));
  }

  close(): void {
    this.ended.abort();
    clearInterval(this.timer);
    this.channel.close();
  }

  private post(message: Message): void {
    if (!this.ended.signal.aborted) this.channel.postMessage(message);
  }

  private hear(tab: string, holding: Holding | undefined): void {
    const others = new Map(this.others.value);
    const wasKnown = others.delete(tab);
    this.unanswered.delete(tab);
    if (holding?.count) {
      others.set(tab, holding);
      this.unanswered.set(tab, 0);
    }
    this.others.value = others;
    if (!wasKnown || !holding?.count) this.onChange();
  }
}
