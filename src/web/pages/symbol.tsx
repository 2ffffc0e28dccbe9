import type { VNode } from 'preact';
import type { SymbolDetails } from '../replies.js';
import { OptionChain } from '../symbol/chain.js';
import { Company } from '../symbol/company.js';
import { SymbolFinder } from '../symbol/finder.js';
import { Prices } from '../symbol/prices.js';
import { Revisions, Sources } from '../symbol/provenance.js';
import { Statements } from '../symbol/statements.js';
import { Badge } from '../ui/badge.js';
import { Loaded } from '../ui/states.js';
import { useApi } from '../use-api.js';

function Title({ symbol, name, status }: SymbolDetails): VNode {
  return (
    <>
      <h1>
        {symbol} <span class="muted">{name}</span>
      </h1>
      <Badge status={status} />
    </>
  );
}

function Detail({ reference }: { reference: string }): VNode {
  const path = `v1/symbols/${encodeURIComponent(reference)}`;
  const resource = useApi<SymbolDetails>(path);
  return (
    <SymbolFinder title={resource.data ? <Title {...resource.data} /> : <h1>Symbol</h1>}>
      <Loaded resource={resource}>
        {(details) => (
          <>
            <Prices details={details} />
            <OptionChain id={details.id} />
            <div class="columns">
              <Sources path={path} />
              <Revisions path={path} />
            </div>
            <Company path={path} details={details} />
            <Statements path={path} />
          </>
        )}
      </Loaded>
    </SymbolFinder>
  );
}

export function SymbolPage({ reference }: { reference: string | null }): VNode {
  return reference ? (
    <Detail key={reference} reference={reference} />
  ) : (
    <SymbolFinder title={<h1>Symbols</h1>} />
  );
}
