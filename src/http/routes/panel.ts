import type { z } from 'zod';
import { UsageError } from '../../base/errors.js';
import { requireCoherent } from '../../query/bar-query.js';
import { queryEvents } from '../../query/events.js';
import { openPanel } from '../../query/panel.js';
import type { App } from '../../runtime/app.js';
import { loadCalendars } from '../../store/symbols/closures.js';
import type { MemberSelection } from '../../symbols/members.js';
import { selectsAny } from '../../symbols/selection.js';
import { longReply } from '../long-reply.js';
import { ARROW, PANEL_FORMATS } from '../panel-formats.js';
import { type Connection, type Content, type Route, route } from '../route.js';
import { eventsQuery, eventsReply, panelQuery, panelReply } from '../schemas/panel.js';
import { CSV } from '../tables.js';

function requireSelection(selection: MemberSelection): void {
  if (selectsAny(selection) !== Boolean(selection.all)) return;
  throw new UsageError(
    selection.all
      ? '"all" is the whole market, so leave out the symbols and the universe.'
      : 'Say which symbols: symbols=AAPL,MSFT, or universe=NAME, or all=true.',
  );
}

function panel(
  app: App,
  query: z.output<typeof panelQuery>,
  { onClose, httpVersion }: Connection,
): Promise<Content> {
  const { timeframe, adjust, format } = query;
  requireSelection(query);
  requireCoherent(query);
  if (format === 'csv' && httpVersion === '1.0') {
    throw new UsageError(
      'Over HTTP/1.0, CSV that was cut short would look whole. Use HTTP/1.1 (in nginx: proxy_http_version 1.1), or another format.',
    );
  }
  return longReply(app, onClose, async (db) => {
    const snapshot = { db, cache: app.cache, calendars: await loadCalendars(db), now: app.now() };
    return PANEL_FORMATS[format](await openPanel(snapshot, query), {
      timeframe,
      adjust,
      simulated: app.simulated,
    });
  });
}

function events(app: App, query: z.output<typeof eventsQuery>): ReturnType<typeof queryEvents> {
  requireSelection(query);
  return app.database.snapshot((db) => queryEvents(db, query, app.now()));
}

const BARS = {
  path: '/v1/bars',
  reply: panelReply,
  produces: [CSV, ARROW],
  isStream: true,
  problems: [404, 503],
};
const EVENTS = { path: '/v1/actions', reply: eventsReply, problems: [404] };
const LONG_LISTS = 'The same, for a list of symbols that is too long for a URL';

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
