import { signal } from "@preact/signals";
import type { JSX } from "preact";

import { hasLapsed, isAwaited, session, signIn } from "../api/session";
import { path } from "../router";
import { Heading, Problem, useAction } from "./common";

function SignInForm(): JSX.Element {
  const { run, problem, isBusy } = useAction();
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const fields = new FormData(event.target as HTMLFormElement);
    run(() => signIn(String(fields.get("email")).trim(), String(fields.get("password"))));
  };
  return (
    <form class="stack sign-in" onSubmit={submit}>
      <div class="field">
        <label for="email">Email</label>
        <input
          id="email"
          name="email"
          type="text"
          inputMode="email"
          autocomplete="username"
          autocapitalize="none"
          required
          defaultValue={session.peek()?.email}
        />
      </div>
      <div class="field">
        <label for="password">Password</label>
        <input id="password" name="password" type="password" autocomplete="current-password" required />
      </div>
      <Problem>{problem}</Problem>
      <button class="primary" aria-busy={isBusy}>
        Sign in
      </button>
    </form>
  );
}

export function SignInPage(): JSX.Element {
  return (
    <div class="card narrow">
      <Heading>Deposit your research data</Heading>
      <p class="muted">
        Uploads of any size resume after an interruption, and every file is verified with checksums.
      </p>
      <SignInForm />
    </div>
  );
}

/** The ids of the modal dialogs that are open. Only the last can be used. */
export const openDialogs = signal<string[]>([]);

/** It takes no focus and covers nothing up for good, as it comes unasked, and perhaps in mid-sentence. */
export function SignInAgain({ dialog }: { dialog?: string }): JSX.Element | null {
  const isPublic = path.value.startsWith("/handle/");
  if (!hasLapsed.value || (isPublic && !isAwaited.value) || openDialogs.value.at(-1) !== dialog) return null;
  return (
    <section class="again" aria-label="Sign in again">
      <div class="row tight spread">
        <p role="alert">
          <b>Your session has ended.</b> Sign in again, and your work goes on.
        </p>
        {isPublic && (
          <button type="button" class="quiet" onClick={() => (isAwaited.value = false)}>
            Not now
          </button>
        )}
      </div>
      <SignInForm />
    </section>
  );
}
