import type { JSX } from "preact";

import { session, signIn } from "../api/session";
import { Heading, Problem, useAction } from "./common";

export function SignInForm(): JSX.Element {
  const { run, problem, isBusy } = useAction();
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const fields = new FormData(event.target as HTMLFormElement);
    run(() => signIn(String(fields.get("email")).trim(), String(fields.get("password"))));
  };
  return (
    <form class="stack" onSubmit={submit}>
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
