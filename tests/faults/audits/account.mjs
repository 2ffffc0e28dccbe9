const lines = (rows) => new Set(rows.map((row) => Object.values(row).join(' ')));

function differences(name, stored, truth) {
  const [ours, theirs] = [lines(stored), lines(truth)];
  return [
    ...[...theirs].filter((line) => !ours.has(line)).map((line) => `${name} lacks ${line}`),
    ...[...ours].filter((line) => !theirs.has(line)).map((line) => `${name} should not have ${line}`),
    ...(ours.size < stored.length ? [`${name} has duplicates`] : []),
  ];
}

export async function auditAccount({ sql, clock, sandbox: { account } }) {
  const isFill = ({ activity_type }) => activity_type === 'FILL';
  const relations = {
    'order_id, status, filled_qty, filled_avg_price from orders': account.orders.map((order) => [
      order.id,
      order.status,
      order.filled_qty,
      order.filled_avg_price,
    ]),
    'activity_id, order_id, qty, price from fills': account.activities
      .filter(isFill)
      .map((fill) => [fill.id, fill.order_id, fill.qty, fill.price]),
    'activity_id, net_amount from account_activities': account.activities
      .filter((each) => !isFill(each))
      .map((each) => [each.id, each.net_amount]),
    'symbol, qty from positions': account.books
      .positions(clock.now())
      .map(({ symbol, qty }) => [symbol, qty]),
  };
  const found = [];
  for (const [query, truth] of Object.entries(relations))
    found.push(...differences(query.split(' ').at(-1), await sql(`select ${query}`), truth));
  const hollow = await sql(`
    select id from account_snapshots s
    where long_market_value > 0 and not exists (select from position_history where snapshot_id = s.id)`);
  return [...found, ...hollow.map(({ id }) => `Snapshot ${id} has a market value but no positions`)];
}

/** Call as the run ends. A complete one has stored every record that existed when it was started. */
export async function auditOrderRun({ sql, sandbox }, { id, result, promise, startedAt }) {
  // Every list of the broker's ends with an empty page, so a false one is believed until the next run.
  const wasMisled = sandbox.requests.some(
    ({ path, at, faults }) =>
      at >= startedAt && faults?.includes('empty') && /^\/v2\/(orders|account\/activities)/.test(path),
  );
  if (result?.status !== 'complete' || wasMisled) return [];
  const stored = lines(
    await sql(
      `select order_id::text from orders union select activity_id from fills union select activity_id from account_activities`,
    ),
  );
  const absent = [...promise.orders, ...promise.activities].filter((each) => !stored.has(each));
  return absent.length > 0
    ? [`${id} was complete without ${absent.length} records, such as ${absent[0]}`]
    : [];
}
