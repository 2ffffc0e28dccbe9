import type { VNode } from 'preact';
import { groupBy } from '../../base/group.js';
import type { OptionType } from '../../market/option-contract.js';
import { greek, percent, price, quantity, UNKNOWN } from '../format.js';
import type { Capture, ChainContract } from '../replies.js';
import { type Column, Table } from '../ui/table.js';

type Pair = readonly ChainContract[];

/** A value that is not of the session's regular hours is set apart, and says why. */
function marked(text: string, why: string | false): VNode | string {
  return why && text !== UNKNOWN ? (
    <i class="muted" title={why}>
      {text}
    </i>
  ) : (
    text
  );
}

function sideOf(type: OptionType, { session }: Capture): Column<Pair>[] {
  const quote = (value: number | null, { offHours }: ChainContract) =>
    marked(price(value), offHours && 'Off-hours');
  const traded = (text: string, { volumeDate }: ChainContract) =>
    marked(text, volumeDate !== null && volumeDate !== session && `Of ${volumeDate}`);
  const cells: Record<string, (each: ChainContract) => VNode | string> = {
    bid: (each) => quote(each.bid, each),
    ask: (each) => quote(each.ask, each),
    last: (each) => traded(price(each.last), each),
    volume: (each) => traded(quantity(each.volume), each),
    OI: (each) => quantity(each.openInterest),
    IV: (each) => percent(each.impliedVolatility),
    delta: (each) => greek(each.delta),
  };
  return Object.entries(cells).map(([name, cell]) => [
    `${type === 'call' ? 'Call' : 'Put'} ${name}`,
    (pair) => {
      const contract = pair.find((each) => each.type === type);
      return contract && cell(contract);
    },
    'number',
  ]);
}

/** One expiry and root, with each strike's call and put side by side. */
export function Strikes({
  contracts,
  capture,
}: {
  contracts: readonly ChainContract[];
  capture: Capture;
}): VNode {
  const columns: Column<Pair>[] = [
    ...sideOf('call', capture),
    ['Strike', ([first]) => <b>{price(first?.strike)}</b>, 'number'],
    ...sideOf('put', capture),
  ];
  return <Table rows={[...groupBy(contracts, ({ strike }) => strike).values()]} columns={columns} />;
}
