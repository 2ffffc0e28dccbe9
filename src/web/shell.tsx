import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Health } from '../runtime/health.js';
import { type Json, UNAUTHORIZED } from './api.js';
import { label } from './format.js';
import { AccountPage } from './pages/account.js';
import { CoveragePage } from './pages/coverage.js';
import { OverviewPage } from './pages/overview.js';
import { QualityPage } from './pages/quality.js';
import { SymbolPage } from './pages/symbol.js';
import { useRoute } from './route.js';
import { chooseTheme, useTheme } from './theme.js';
import { TokenPrompt } from './token-prompt.js';
import { Empty } from './ui/states.js';
import { useApi } from './use-api.js';
import { useWindowEvent } from './use-event.js';

function focusSearch(event: KeyboardEvent): void {
  const search = document.querySelector<HTMLElement>('input[type=search]');
  if (event.key !== '/' || !search || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  search.focus();
}

export function Shell(): VNode {
  const { page, query } = useRoute();
  const health = useApi<Json<Health>>('health', 5000);
  const otherTheme = useTheme() === 'dark' ? 'light' : 'dark';
  const [locked, setLocked] = useState(false);
  useWindowEvent(UNAUTHORIZED, () => setLocked(true));
  useWindowEvent('keydown', focusSearch);
  useEffect(() => {
    document.title = `${label(page)} · Barkeep`;
  }, [page]);

  const pages = new Map([
    ['overview', <OverviewPage health={health} />],
    ['coverage', <CoveragePage />],
    ['symbol', <SymbolPage reference={query.get('s')} />],
    ['quality', <QualityPage />],
    ['account', <AccountPage />],
  ]);
  return (
    <>
      <header class="masthead row">
        <span class="brand">
          <img src="assets/icon.svg" alt="" width={20} height={20} />
          Barkeep
        </span>
        <nav>
          {[...pages.keys()].map((name) => (
            <a key={name} href={`#/${name}`} aria-current={name === page && 'page'}>
              {label(name)}
            </a>
          ))}
          <a href="docs">API</a>
        </nav>
        <div class="row push">
          {health.data?.simulated && <span class="badge warn">Simulated data: not real prices</span>}
          <button type="button" onClick={() => chooseTheme(otherTheme)}>
            {label(otherTheme)} theme
          </button>
        </div>
      </header>
      <main>{locked ? <TokenPrompt /> : (pages.get(page) ?? <Empty>There is no such page.</Empty>)}</main>
    </>
  );
}
