import { localDate, NEW_YORK } from '../../market/dates.js';
import { day } from '../../market/ranges.js';
import {
  describeUniverse,
  listUniverses,
  openEnded,
  universeMembers,
  universeName,
} from '../../symbols/universe.js';
import { defineUniverse } from '../../symbols/universe-define.js';
import { universeRule } from '../../symbols/universe-rule.js';
import { type Route, route } from '../route.js';
import {
  definedReply,
  member,
  universeParams,
  universeQuery,
  universeReply,
  universesReply,
} from '../schemas/universes.js';
import { CSV, csv } from '../tables.js';

export const UNIVERSE_ROUTES: Route[] = [
  route(
    {
      id: 'listUniverses',
      method: 'GET',
      path: '/v1/universes',
      summary: 'The named lists of tickers',
      reply: universesReply,
    },
    async ({ database, now }) => ({
      universes: await listUniverses(database.db, localDate(now(), NEW_YORK)),
    }),
  ),
  route(
    {
      id: 'getUniverse',
      method: 'GET',
      path: '/v1/universes/{name}',
      summary: "A universe's members on a day",
      params: universeParams,
      query: universeQuery,
      reply: universeReply,
      produces: [CSV],
      problems: [404],
    },
    async ({ database, now }, { params, query: { on = localDate(now(), NEW_YORK), format } }) => {
      const { members: spells, warnings } = await universeMembers(database.db, params.name, day(on));
      const members = spells.map(openEnded);
      if (format === 'csv') return csv(Object.keys(member.shape), members, { warnings });
      return { name: universeName(params.name), on, warnings, members };
    },
  ),
  route(
    {
      id: 'defineUniverse',
      method: 'POST',
      path: '/v1/universes/{name}',
      summary: 'Have a rule choose its members from the stored bars, now and after each run',
      params: universeParams,
      body: universeRule,
      reply: definedReply,
      problems: [409],
    },
    async ({ database, now }, { params, body }) => {
      await defineUniverse(database, params.name, body);
      return describeUniverse(database.db, params.name, localDate(now(), NEW_YORK));
    },
  ),
];
