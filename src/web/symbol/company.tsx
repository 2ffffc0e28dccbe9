import type { VNode } from 'preact';
import { figure, label, UNKNOWN } from '../format.js';
import type { Fundamentals, SymbolDetails } from '../replies.js';
import { Card } from '../ui/card.js';
import { Facts } from '../ui/facts.js';
import { Empty, Loaded } from '../ui/states.js';
import { useApi } from '../use-api.js';

type Item = Fundamentals['sections'][string][number];

const LONG_TEXT = 60;

function describe({ value, currency }: Item): string {
  return currency ? `${figure(value)} ${currency}` : figure(value);
}

function Items({ items }: { items: Item[] }): VNode {
  const named = items.map((item) => [label(String(item.item)), describe(item)] as const);
  const prose = named.filter(([, text]) => text.length > LONG_TEXT);
  return (
    <>
      {prose.map(([name, text]) => (
        <p key={name} class="padded">
          {text}
        </p>
      ))}
      <Facts items={named.filter((item) => !prose.includes(item))} />
    </>
  );
}

export function Company({ path, details }: { path: string; details: SymbolDetails }): VNode {
  const resource = useApi<Fundamentals>(`${path}/fundamentals`);
  const { symbol, exchange, currency, listedOn, delisting, figi, tickers } = details;
  return (
    <Card title="Company">
      <Facts
        items={[
          ['Exchange', exchange ?? UNKNOWN],
          ['Quoted in', currency ?? UNKNOWN],
          ['Listed', listedOn ?? UNKNOWN],
          ['Delisted', delisting?.date ?? UNKNOWN],
          ['FIGI', figi ?? UNKNOWN],
          ['Tickers', tickers.map(({ ticker, to }) => (to ? `${ticker} until ${to}` : ticker)).join(', ')],
        ]}
      />
      <Loaded resource={resource}>
        {({ sections: { profile = [], statistics = [] } }) =>
          profile.length + statistics.length > 0 ? (
            <Items items={[...profile, ...statistics]} />
          ) : (
            <Empty>No company data yet. Fetch it with: barkeep fundamentals {symbol} --refresh</Empty>
          )
        }
      </Loaded>
    </Card>
  );
}
