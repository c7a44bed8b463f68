import "./style.css";

import { type JSX, render } from "preact";

import { session } from "./api/session";
import { path, PREFIX, SITE_NAME } from "./router";
import { Account } from "./views/Account";
import { Heading, Link } from "./views/common";
import { DraftPage } from "./views/DraftPage";
import { guardFocus } from "./views/focus";
import { Home } from "./views/Home";
import { ItemPage } from "./views/ItemPage";
import { SignInAgain, SignInPage } from "./views/SignIn";

function View(): JSX.Element {
  const [, handle] = /^\/handle\/(.+)$/.exec(path.value) ?? [];
  const [, draft] = /^\/drafts\/(\d+)$/.exec(path.value) ?? [];
  if (handle) return <ItemPage key={handle} handle={handle} />;
  if (!session.value) return <SignInPage />;
  if (draft) return <DraftPage key={draft} id={Number(draft)} />;
  return path.value === "/" ? <Home /> : <Heading>There is no such page</Heading>;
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
      <SignInAgain />
      <main>
        <View />
      </main>
    </>
  );
}

const root = document.getElementById("app") ?? document.body;
guardFocus(root);
render(<App />, root);
// A file dropped beside the drop zone would replace the page, and end its uploads.
for (const type of ["dragover", "drop"] as const) {
  addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
}
