import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { storedToken, storeToken } from './api.js';

export function TokenPrompt(): VNode {
  const [token, setToken] = useState('');
  function submit(event: Event): void {
    event.preventDefault();
    storeToken(token.trim());
    location.reload();
  }
  return (
    <form class="card token" onSubmit={submit}>
      <h1>This Barkeep needs its token</h1>
      <label for="token" class="muted">
        Enter BARKEEP_API_TOKEN. It is kept until this tab closes.
      </label>
      <input
        id="token"
        type="password"
        required
        pattern="[ -~]+"
        onInput={(event) => setToken(event.currentTarget.value)}
      />
      {storedToken() && (
        <p class="toned bad" role="alert">
          That token was refused.
        </p>
      )}
      <button type="submit" class="primary">
        Open
      </button>
    </form>
  );
}
