import type { ComponentChildren, JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";

import { explain } from "../format";
import { go, PREFIX, SITE_NAME } from "../router";

export function Link(props: { to: string; class?: string; children: ComponentChildren }): JSX.Element {
  const follow = (event: MouseEvent): void => {
    if (event.metaKey || event.ctrlKey || event.shiftKey) return;
    event.preventDefault();
    go(props.to);
  };
  return (
    <a href={PREFIX + props.to} class={props.class} onClick={follow}>
      {props.children}
    </a>
  );
}

/** A view's title. It takes the focus, so that a screen reader tells of the new view. */
export function Heading({ children }: { children: string }): JSX.Element {
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => heading.current?.focus({ preventScroll: true }), []);
  useEffect(() => void (document.title = `${children} – ${SITE_NAME}`), [children]);
  return (
    <h1 ref={heading} tabIndex={-1} dir="auto">
      {children}
    </h1>
  );
}

export function Card(props: { title: string; id?: string; children: ComponentChildren }): JSX.Element {
  return (
    <section class="card" id={props.id}>
      <h2>{props.title}</h2>
      {props.children}
    </section>
  );
}

export function Problem({ children }: { children: ComponentChildren }): JSX.Element | null {
  return children ? (
    <div class="notice bad" role="alert">
      {children}
    </div>
  ) : null;
}

/** Shows `children` with what `load` gives, and meanwhile that it is loading, or why it failed. */
export function Loaded<T>(props: {
  load: () => Promise<T>;
  /** When it changes, what is shown stays until it has been loaded again. */
  revision?: number;
  isInList?: boolean;
  children: (value: T) => ComponentChildren;
}): JSX.Element {
  const [outcome, setOutcome] = useState<{ value: T } | { error: unknown }>();
  const [attempt, setAttempt] = useState(0);
  const turns = useRef({ asked: 0, answered: 0 }).current;
  useLayoutEffect(() => {
    const turn = ++turns.asked;
    const show = (next: typeof outcome): void => {
      if (turn < turns.answered) return;
      turns.answered = turn;
      setOutcome(next);
    };
    props.load().then(
      (value) => show({ value }),
      (error: unknown) => show({ error }),
    );
  }, [attempt, props.revision]);
  if (outcome && "value" in outcome) return <>{props.children(outcome.value)}</>;
  const retry = (): void => {
    setOutcome(undefined);
    setAttempt(attempt + 1);
  };
  const meanwhile = outcome ? (
    <Problem>
      <span>{explain(outcome.error)}</span>
      <button type="button" onClick={retry}>
        Try again
      </button>
    </Problem>
  ) : (
    <p class="muted loading" role="status">
      Loading…
    </p>
  );
  return props.isInList ? <li>{meanwhile}</li> : meanwhile;
}

export interface Action {
  run(work: () => Promise<unknown>): void;
  isBusy: boolean;
  problem: string;
}

/** Runs one thing at a time, so that a double click does it once. */
export function useAction(): Action {
  const running = useRef(false);
  const [state, setState] = useState({ isBusy: false, problem: "" });
  const run = (work: () => Promise<unknown>): void => {
    if (running.current) return;
    running.current = true;
    setState({ isBusy: true, problem: "" });
    void work()
      .then(() => "", explain)
      .then((problem) => {
        running.current = false;
        setState({ isBusy: false, problem });
      });
  };
  return { run, ...state };
}

/** Shows a long list a piece at a time, which keeps the page quick with thousands of files. */
export function LongList<T>(props: {
  entries: T[];
  step: number;
  label: string;
  children: (entry: T) => JSX.Element;
}): JSX.Element {
  const [shown, setShown] = useState(props.step);
  const hidden = props.entries.length - shown;
  return (
    <>
      <ul class="list" aria-label={props.label}>
        {props.entries.slice(0, shown).map(props.children)}
      </ul>
      {hidden > 0 && (
        <button type="button" class="more" onClick={() => setShown(shown * 2)}>
          Show more ({hidden.toLocaleString("en-GB")} not shown)
        </button>
      )}
    </>
  );
}

/** A button that opens the browser's file picker. With a `subject`, it is one of several in a list. */
export function FileButton(props: {
  label: string;
  subject?: string;
  onPick: (files: File[]) => void;
  attributes?: Record<string, unknown>;
}): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const pick = (): void => {
    if (!input.current?.files?.length) return;
    const files = [...input.current.files];
    // Otherwise picking the same file again would go unnoticed.
    input.current.value = "";
    props.onPick(files);
  };
  return (
    <>
      <input ref={input} type="file" hidden onChange={pick} {...props.attributes} />
      <button
        type="button"
        class={props.subject && "quiet"}
        aria-label={props.subject && `${props.label}: ${props.subject}`}
        onClick={() => input.current?.click()}
      >
        {props.label}
      </button>
    </>
  );
}
