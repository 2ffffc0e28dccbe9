import { eventFeed } from '../../query/event-feed.js';
import { liveFeed } from '../../query/live-feed.js';
import { EVENT_STREAM, eventStream } from '../event-stream.js';
import { type Route, route } from '../route.js';
import { eventsHeaders, eventsQuery, liveHeaders, liveQuery } from '../schemas/feeds.js';

export const FEED_ROUTES: Route[] = [
  route(
    {
      id: 'followEvents',
      method: 'GET',
      path: '/v1/events',
      summary: 'The event log, as server-sent events',
      query: eventsQuery,
      headers: eventsHeaders,
      produces: [EVENT_STREAM],
      problems: [503],
    },
    async (app, { query, headers, onClose }) =>
      eventStream(app, await eventFeed(app.database.db, headers['last-event-id'] ?? query.after), onClose),
  ),
  route(
    {
      id: 'followBars',
      method: 'GET',
      path: '/v1/live/bars',
      summary: 'Live minute bars and their corrections, as server-sent events',
      query: liveQuery,
      headers: liveHeaders,
      produces: [EVENT_STREAM],
      problems: [404, 503],
    },
    async (app, { query, headers, onClose }) => {
      const feed = await liveFeed(
        app.database.db,
        app.now,
        query.symbols,
        headers['last-event-id'] ?? query.after,
      );
      return eventStream(app, feed, onClose);
    },
  ),
];
