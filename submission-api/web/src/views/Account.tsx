import type { JSX } from "preact";
import { useState } from "preact/hooks";

import { forgetSession, session, signOut } from "../api/session";
import { workspaces } from "../draft/workspace";
import { path } from "../router";
import { Link, Problem, useAction } from "./common";
import { Modal } from "./Dialog";

function losses(): string[] {
  const hasUnsaved = workspaces.value.some(({ hasUnsaved }) => hasUnsaved.value);
  const isUploading = workspaces.value.some(
    ({ uploads }) => uploads.isMoving.value || uploads.tabs.others.value.size > 0,
  );
  return [
    ...(hasUnsaved ? ["Some of your changes are not saved, and will be lost."] : []),
    ...(isUploading ? ["Signing out stops your uploads. You can resume them later."] : []),
  ];
}

function SignOut(): JSX.Element {
  const [isAsking, setAsking] = useState(false);
  const [hasFailed, setFailed] = useState(false);
  const { run, problem, isBusy } = useAction();
  const leave = (): Promise<void> =>
    signOut().catch((error: unknown) => {
      setFailed(true);
      setAsking(true);
      throw error;
    });
  const start = async (): Promise<void> => {
    setFailed(false);
    await Promise.allSettled(workspaces.value.map((workspace) => workspace.saveAll()));
    return losses().length > 0 ? setAsking(true) : leave();
  };
  const close = isBusy ? undefined : () => setAsking(false);
  return (
    <>
      <button type="button" class="quiet" aria-busy={isBusy} onClick={() => run(start)}>
        Sign out
      </button>
      {isAsking && (
        <Modal title="Sign out?" onClose={close}>
          {losses().map((loss) => (
            <p key={loss}>{loss}</p>
          ))}
          <Problem>{problem && `${problem} You are still signed in, here and in other browsers.`}</Problem>
          <div class="row end">
            <button type="button" aria-disabled={isBusy} onClick={close}>
              Go back
            </button>
            {hasFailed && (
              <button type="button" onClick={forgetSession}>
                Sign out in this browser only
              </button>
            )}
            <button type="button" class="danger" aria-busy={isBusy} onClick={() => run(leave)}>
              Sign out
            </button>
          </div>
        </Modal>
      )}
    </>
  );
}

export function Account(): JSX.Element | null {
  if (!session.value) return path.value.startsWith("/handle/") ? <Link to="/">Sign in</Link> : null;
  return (
    <nav aria-label="Account">
      <Link to="/">My deposits</Link>
      <span class="muted account">{session.value.email}</span>
      <SignOut />
    </nav>
  );
}
