import type { z } from 'zod';
import { UsageError } from '../../base/errors.js';
import { namesContract } from '../../market/option-contract.js';
import { requireCoherent } from '../../query/bar-query.js';
import { queryEvents } from '../../query/events.js';
import { openPanel } from '../../query/panel.js';
import type { App } from '../../runtime/app.js';
import type { MemberSelection } from '../../symbols/members.js';
import { selectsAny } from '../../symbols/selection.js';
import { type Connection, type Content, LONG_LISTS, type Route, route } from '../route.js';
import { eventsQuery, eventsReply, panelQuery, panelReply } from '../schemas/panel.js';
import { STREAMED_TABLE, tableReply } from '../table-reply.js';

function requireSelection(selection: MemberSelection): void {
  if (selectsAny(selection) !== Boolean(selection.all)) return;
  throw new UsageError(
    selection.all
      ? '"all" is the whole market, so leave out the symbols and the universe.'
      : 'Say which symbols: symbols=AAPL,MSFT, or universe=NAME, or all=true.',
  );
}

function panel(app: App, query: z.output<typeof panelQuery>, connection: Connection): Promise<Content> {
  const { timeframe, adjust, format } = query;
  requireSelection(query);
  requireCoherent(query);
  if (query.symbols?.some(namesContract))
    throw new UsageError(
      'The bars of option contracts are a table of their own. Use /v1/options/bars, or option_bars in Python.',
    );
  return tableReply(app, connection, format, async (snapshot) => ({
    table: await openPanel(snapshot, query),
    rows: 'bars',
    terms: { timeframe, adjust },
  }));
}

function events(app: App, query: z.output<typeof eventsQuery>): ReturnType<typeof queryEvents> {
  requireSelection(query);
  return app.database.snapshot((db) => queryEvents(db, query, app.now()));
}

const BARS = { ...STREAMED_TABLE, path: '/v1/bars', reply: panelReply };
const EVENTS = { path: '/v1/actions', reply: eventsReply, problems: [404] };

export const PANEL_ROUTES: Route[] = [
  route(
    {
      ...BARS,
      id: 'getPanel',
      method: 'GET',
      summary: 'The bars of many symbols, a universe or the market, streamed from one snapshot',
      query: panelQuery,
    },
    (app, input) => panel(app, input.query, input),
  ),
  route({ ...BARS, id: 'postPanel', method: 'POST', summary: LONG_LISTS, body: panelQuery }, (app, input) =>
    panel(app, input.body, input),
  ),
  route(
    {
      ...EVENTS,
      id: 'getPanelActions',
      method: 'GET',
      summary: 'The corporate events of many symbols, each once',
      query: eventsQuery,
    },
    (app, { query }) => events(app, query),
  ),
  route(
    { ...EVENTS, id: 'postPanelActions', method: 'POST', summary: LONG_LISTS, body: eventsQuery },
    (app, { body }) => events(app, body),
  ),
];
