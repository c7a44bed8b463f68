import type { ComponentChildren, JSX } from "preact";
import { useEffect, useId, useLayoutEffect, useRef, useState } from "preact/hooks";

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
  children: (value: T) => ComponentChildren;
}): JSX.Element {
  const [outcome, setOutcome] = useState<{ value: T } | { error: unknown }>();
  const [attempt, setAttempt] = useState(0);
  useLayoutEffect(() => {
    setOutcome(undefined);
    props.load().then(
      (value) => setOutcome({ value }),
      (error: unknown) => setOutcome({ error }),
    );
  }, [attempt]);
  if (!outcome)
    return (
      <p class="muted loading" role="status">
        Loading…
      </p>
    );
  if ("value" in outcome) return <>{props.children(outcome.value)}</>;
  return (
    <Problem>
      <span>{explain(outcome.error)}</span>
      <button type="button" onClick={() => setAttempt(attempt + 1)}>
        Try again
      </button>
    </Problem>
  );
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

/** Without `onClose` it cannot be dismissed. */
export function Modal(props: {
  title: string;
  onClose?: () => void;
  children: ComponentChildren;
}): JSX.Element {
  const [dialog, id] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current?.showModal();
    return () => void setTimeout(() => opener instanceof HTMLElement && opener.focus());
  }, []);
  return (
    <dialog
      ref={dialog}
      aria-labelledby={id}
      onClose={() => (props.onClose ? props.onClose() : dialog.current?.showModal())}
    >
      <h2 id={id}>{props.title}</h2>
      {props.children}
    </dialog>
  );
}

/** A button that asks before it does what cannot be undone. `subject` is added for screen readers. */
export function Confirm(props: {
  label: string;
  subject?: string;
  question: string;
  action: () => Promise<unknown>;
}): JSX.Element {
  const [isAsking, setAsking] = useState(false);
  const { run, problem, isBusy } = useAction();
  return (
    <>
      <button
        type="button"
        class="quiet"
        aria-label={props.subject && `${props.label} ${props.subject}`}
        onClick={() => setAsking(true)}
      >
        {props.label}
      </button>
      {isAsking && (
        <Modal title={`${props.label}?`} onClose={() => setAsking(false)}>
          <p>{props.question}</p>
          <Problem>{problem}</Problem>
          <div class="row end">
            <button type="button" onClick={() => setAsking(false)}>
              Go back
            </button>
            <button
              type="button"
              class="danger"
              aria-busy={isBusy}
              onClick={() => run(() => props.action().then(() => setAsking(false)))}
            >
              {props.label}
            </button>
          </div>
        </Modal>
      )}
    </>
  );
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

/** A button that opens the browser's file picker. */
export function FileButton(props: {
  label: string;
  onPick: (files: FileList) => void;
  attributes: Record<string, unknown>;
}): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const pick = (): void => {
    if (!input.current?.files?.length) return;
    props.onPick(input.current.files);
    // Otherwise picking the same file again would go unnoticed.
    input.current.value = "";
  };
  return (
    <>
      <input ref={input} type="file" hidden onChange={pick} {...props.attributes} />
      <button type="button" onClick={() => input.current?.click()}>
        {props.label}
      </button>
    </>
  );
}
