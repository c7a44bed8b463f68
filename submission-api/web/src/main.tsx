import "./style.css";

import { type JSX, render } from "preact";

import { hasLapsed, isAwaited, session, signOut } from "./api/session";
import { open } from "./draft/workspace";
import { path, PREFIX, SITE_NAME } from "./router";
import { Confirm, Heading, Link, Modal } from "./views/common";
import { DraftPage } from "./views/DraftPage";
import { Home } from "./views/Home";
import { ItemPage } from "./views/ItemPage";
import { SignInForm, SignInPage } from "./views/SignIn";

function View(): JSX.Element {
  const [, handle] = /^\/handle\/(.+)$/.exec(path.value) ?? [];
  const [, draft] = /^\/drafts\/(\d+)$/.exec(path.value) ?? [];
  if (handle) return <ItemPage key={handle} handle={handle} />;
  if (!session.value) return <SignInPage />;
  if (draft) return <DraftPage key={draft} id={Number(draft)} />;
  return path.value === "/" ? <Home /> : <Heading>There is no such page</Heading>;
}

function Account(): JSX.Element | null {
  if (!session.value) return path.value.startsWith("/handle/") ? <Link to="/">Sign in</Link> : null;
  const isUploading = open.value.some(({ uploads }) => uploads.isMoving.value);
  return (
    <nav aria-label="Account">
      <Link to="/">My deposits</Link>
      <span class="muted account">{session.value.email}</span>
      {isUploading ? (
        <Confirm
          label="Sign out"
          question="Signing out stops your uploads. You can resume them later."
          action={signOut}
        />
      ) : (
        <button type="button" class="quiet" onClick={() => void signOut()}>
          Sign out
        </button>
      )}
    </nav>
  );
}

function App(): JSX.Element {
  return (
    <>
      <header class="masthead">
        <Link to="/" class="brand">
          <img src={`${PREFIX}/assets/icon.svg`} alt="" width="28" height="28" />
          {SITE_NAME}
        </Link>
        <Account />
      </header>
      <main>
        <View />
      </main>
      {hasLapsed.value && (!path.value.startsWith("/handle/") || isAwaited.value) && (
        <Modal title="Sign in again">
          <p>Your session has ended. Nothing is lost: your work goes on when you sign in.</p>
          <SignInForm />
        </Modal>
      )}
    </>
  );
}

render(<App />, document.getElementById("app") ?? document.body);
// A file dropped beside the drop zone would replace the page, and end its uploads.
for (const type of ["dragover", "drop"] as const) {
  addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
}
