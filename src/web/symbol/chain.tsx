import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { groupBy } from '../../base/group.js';
import { isStandardRoot, rootOf } from '../../market/option-contract.js';
import { withQuery } from '../api.js';
import { price, quantity, utc } from '../format.js';
import type { Capture, Captures, Chain } from '../replies.js';
import { Badge } from '../ui/badge.js';
import { Card } from '../ui/card.js';
import { Facts } from '../ui/facts.js';
import { Loaded } from '../ui/states.js';
import { useApi } from '../use-api.js';
import { Smile } from './smile.js';
import { Strikes } from './strikes.js';

/** Roots such as SPX and SPXW, or an adjusted one, share strikes and are different contracts. */
function Expiry({ capture, contracts, warnings }: Chain): VNode {
  const roots = [...groupBy(contracts, ({ contract }) => rootOf(contract))];
  return (
    <>
      {warnings.map((warning) => (
        <p key={warning} class="toned warn padded">
          {warning}
        </p>
      ))}
      <Facts
        items={[
          ['Underlying', price(capture.underlyingPrice)],
          ['Captured', utc(capture.capturedAt)],
          ['Source and feed', `${capture.source}, ${capture.feed}`],
          ['Contracts in all expiries', quantity(capture.contracts)],
        ]}
      />
      {roots.map(([root, own]) => (
        <div key={root}>
          {(roots.length > 1 || !isStandardRoot(root)) && (
            <h2 class="padded">{isStandardRoot(root) ? root : `${root}, with a deliverable of its own`}</h2>
          )}
          <Smile contracts={own} underlying={isStandardRoot(root) ? capture.underlyingPrice : null} />
          <Strikes contracts={own} capture={capture} />
        </div>
      ))}
    </>
  );
}

interface PickerProps {
  readonly name: string;
  readonly options: readonly string[];
  readonly value: string | undefined;
  onChange(value: string): void;
}

function Picker({ name, options, value, onChange }: PickerProps): VNode {
  return (
    <label class="row muted">
      {name}
      <select aria-label={name} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {options.map((option) => (
          <option key={option}>{option}</option>
        ))}
      </select>
    </label>
  );
}

/** @param captures Newest first. */
function ChainCard({ path, captures }: { path: string; captures: readonly Capture[] }): VNode {
  const [{ on, expiration }, choose] = useState({ on: captures[0]?.session, expiration: 'nearest' });
  const chain = useApi<Chain>(withQuery(`${path}/chain`, { on, expiration }));
  // The list stays while another expiry loads, so that the keyboard can step through it.
  const [listed, setListed] = useState<readonly string[]>([]);
  const { capture, expirations = listed, contracts } = chain.data ?? {};
  const tools = (
    <>
      {capture?.feed === 'indicative' && <Badge status="indicative" />}
      {capture?.offHours && <Badge status="off-hours" />}
      {capture?.missing && <Badge status="partial" />}
      <Picker
        name="Session"
        options={captures.map(({ session }) => session)}
        value={on}
        onChange={(session) => choose({ on: session, expiration: 'nearest' })}
      />
      <Picker
        name="Expiry"
        options={expirations}
        value={contracts?.[0]?.expiration ?? expiration}
        onChange={(date) => {
          setListed(expirations);
          choose({ on, expiration: date });
        }}
      />
    </>
  );
  return (
    <Card title="Option chain" tools={tools}>
      <Loaded resource={chain}>{(data) => <Expiry {...data} />}</Loaded>
    </Card>
  );
}

/** Shows nothing for a symbol whose chain has never been captured. */
export function OptionChain({ id }: { id: number }): VNode | null {
  const path = `v1/options/id:${id}`;
  const resource = useApi<Captures>(`${path}/captures`);
  if (!resource.error && !resource.data?.captures.length) return null;
  return (
    <Loaded resource={resource}>
      {({ captures }) => <ChainCard path={path} captures={captures.toReversed()} />}
    </Loaded>
  );
}
