import { Refusal, type Request, type Route } from '../api.js';
import { compareText } from '../market/text.js';
import { choiceParam, integerParam } from '../params.js';
import type { SandboxAccount } from './account.js';
import { isOpen, type WireOrder } from './orders.js';
import { uuid } from './symbols.js';

export function accountRoutes(account: SandboxAccount): Route[] {
  return [
    { path: /^\/v2\/account$/, answer: (request) => balances(account, request) },
    { path: /^\/v2\/positions$/, answer: ({ now, empty }) => (empty ? [] : account.books.positions(now)) },
    { path: /^\/v2\/orders$/, answer: (request) => orders(account, request) },
    {
      path: /^\/v2\/orders\/([^/]+)$/,
      answer: ({ captures: [id = ''] }) => account.nested(find(account, id)),
    },
    { path: /^\/v2\/account\/activities$/, answer: (request) => activities(account, request) },
  ];
}

function balances({ books, overrides }: SandboxAccount, { now }: Request): object {
  return {
    id: uuid('account'),
    account_number: 'SANDBOX',
    status: 'ACTIVE',
    currency: 'USD',
    account_blocked: false,
    trading_blocked: false,
    transfers_blocked: false,
    trade_suspended_by_user: false,
    ...books.balances(now),
    ...overrides,
  };
}

function find(account: SandboxAccount, id: string): WireOrder {
  const order = account.order(id);
  if (!order) throw new Refusal(404, `order not found for ${id}`);
  return order;
}

/** Both ends are left out. */
function isWithin(params: URLSearchParams, time = ''): boolean {
  const [at = 0, after = 0, until = 0] = [time, params.get('after'), params.get('until')].map((text) =>
    Date.parse(text ?? ''),
  );
  return !(at <= after || at >= until);
}

function inDirection<Row>(params: URLSearchParams, rows: Row[]): Row[] {
  return choiceParam(params, 'direction', ['desc', 'asc']) === 'asc' ? rows : rows.toReversed();
}

/** Filters go by submission. The limit counts legs too, so a nested page can be short with more to come. */
function orders(
  account: SandboxAccount,
  { url: { searchParams: params }, pageSize, empty }: Request,
): object[] {
  const status = choiceParam(params, 'status', ['open', 'closed', 'all']);
  const [afterId, beforeId] = [params.get('after_order_id'), params.get('before_order_id')];
  if ([afterId, beforeId, params.get('after') ?? params.get('until')].filter(Boolean).length > 1) {
    throw new Refusal(422, 'after_order_id, before_order_id and after/until cannot be combined');
  }
  const all = account.orders.toSorted((a, b) => compareText(a.submitted_at, b.submitted_at));
  const indexOf = (id: string): number => all.indexOf(find(account, id));
  const isNested = params.get('nested') === 'true';
  const hasStatus = (order: WireOrder): boolean => status === 'all' || isOpen(order) === (status === 'open');
  const isUnderParent = ({ id }: WireOrder): boolean => {
    const parent = account.parentOf(id);
    return isNested && parent !== undefined && hasStatus(parent);
  };
  const matching = all
    .slice(afterId ? indexOf(afterId) + 1 : 0, beforeId ? indexOf(beforeId) : undefined)
    .filter(
      (order) => !empty && hasStatus(order) && isWithin(params, order.submitted_at) && !isUnderParent(order),
    );

  let room = Math.min(integerParam(params, 'limit', 1, 500) ?? 50, pageSize);
  const page: object[] = [];
  for (const order of inDirection(params, matching)) {
    if (room <= 0) break;
    page.push(isNested ? account.nested(order) : { ...order, legs: null });
    room -= 1 + (isNested ? account.legsOf(order.id).length : 0);
  }
  return page;
}

/** Sorted by id and filtered by creation, so one that is posted late turns up among older ones. */
function activities(
  account: SandboxAccount,
  { url: { searchParams: params }, pageSize, empty }: Request,
): object[] {
  const category = choiceParam(params, 'category', ['', 'trade_activity', 'non_trade_activity']);
  const matching = account.activities
    .filter(
      ({ activity_type }) => !category || (activity_type === 'FILL') === (category === 'trade_activity'),
    )
    .filter((row) => !empty && isWithin(params, row.created_at ?? row.transaction_time))
    .sort((a, b) => compareText(a.id, b.id));
  const rows = inDirection(params, matching);
  const start = rows.findIndex(({ id }) => id === params.get('page_token')) + 1;
  return rows.slice(start, start + Math.min(integerParam(params, 'page_size', 1, 100) ?? 100, pageSize));
}
