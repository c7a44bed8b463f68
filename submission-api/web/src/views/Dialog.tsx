import type { ComponentChildren, JSX } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";

import { Problem, useAction } from "./common";
import { openDialogs, SignInAgain } from "./SignIn";

/** Without `onClose` it cannot be dismissed. */
export function Modal(props: {
  title: string;
  isWide?: boolean;
  onClose?: () => void;
  children: ComponentChildren;
}): JSX.Element {
  const [dialog, id] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current?.showModal();
    openDialogs.value = [...openDialogs.peek(), id];
    return () => {
      openDialogs.value = openDialogs.peek().filter((each) => each !== id);
      setTimeout(() => opener instanceof HTMLElement && opener.focus());
    };
  }, []);
  return (
    <dialog
      ref={dialog}
      class={props.isWide ? "wide" : undefined}
      aria-labelledby={id}
      onClose={() => (props.onClose ? props.onClose() : dialog.current?.showModal())}
    >
      <h2 id={id} dir="auto">
        {props.title}
      </h2>
      {props.children}
      <SignInAgain dialog={id} />
    </dialog>
  );
}

interface Asking {
  label: string;
  question: ComponentChildren;
  /** It must happen now or fail, and not wait for an outage to end. */
  action: () => Promise<unknown>;
}

/** Once the answer is on its way it cannot be taken back, and so neither can the dialog be left. */
export function Question(props: Asking & { onClose: () => void }): JSX.Element {
  const { run, problem, isBusy } = useAction();
  const close = isBusy ? undefined : props.onClose;
  return (
    <Modal title={`${props.label}?`} onClose={close}>
      <p>{props.question}</p>
      <Problem>{problem}</Problem>
      <div class="row end">
        <button type="button" aria-disabled={isBusy} onClick={close}>
          Go back
        </button>
        <button
          type="button"
          class="danger"
          aria-busy={isBusy}
          onClick={({ detail }) => detail < 2 && run(() => props.action().then(props.onClose))}
        >
          {props.label}
        </button>
      </div>
    </Modal>
  );
}

/** A button that asks before it does what cannot be undone. */
export function Confirm(props: Asking): JSX.Element {
  const [isAsking, setAsking] = useState(false);
  return (
    <>
      <button type="button" class="quiet" onClick={() => setAsking(true)}>
        {props.label}
      </button>
      {isAsking && <Question {...props} onClose={() => setAsking(false)} />}
    </>
  );
}
