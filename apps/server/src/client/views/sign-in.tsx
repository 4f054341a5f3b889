import type { VNode } from "preact";
import { Notice } from "../parts/basics.js";
import { refreshAll } from "../service.js";
import { recall, remember } from "../stored.js";

export function SignIn(): VNode {
  return (
    <form
      class="card sign-in"
      onSubmit={(event) => {
        event.preventDefault();
        remember("token", String(new FormData(event.currentTarget).get("token")).trim());
        refreshAll();
      }}
    >
      <h1>Sign in</h1>
      <p>This service needs the token that it was given in TSAD_TOKEN. The browser keeps it until you sign out.</p>
      <label>
        Token
        <input type="password" name="token" required pattern="[ -~]+" autocomplete="current-password" />
      </label>
      {recall("token") !== undefined && <Notice tone="bad">The service does not take that token.</Notice>}
      <button type="submit" class="primary">
        Sign in
      </button>
    </form>
  );
}
