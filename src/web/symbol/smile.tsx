import type { VNode } from 'preact';
import { OPTION_TYPES } from '../../market/option-contract.js';
import { percent, quantity } from '../format.js';
import type { ChainContract } from '../replies.js';
import { Empty } from '../ui/states.js';

const [WIDTH, HEIGHT] = [1200, 300];
const MARGIN = { left: 56, right: 24, top: 22, bottom: 28 };
/** A put often lies on its call, which then still shows around it. */
const RADII = { call: 4.5, put: 2.5 };

interface Axis {
  readonly ticks: readonly number[];
  place(value: number): number;
}

/** Runs between round numbers around the values. The chart library would space uneven strikes evenly. */
function axisOf(values: readonly number[], from: number, to: number, steps: number): Axis {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const rough = (most - least || most) / steps;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((each) => each * power >= rough) ?? 10);
  const first = Math.floor(least / step);
  const count = Math.max(Math.ceil(most / step) - first, 1);
  return {
    ticks: Array.from({ length: count + 1 }, (_, position) => (first + position) * step),
    place: (value) => from + ((to - from) * (value / step - first)) / count,
  };
}

interface Props {
  /** Of one expiry and root, by strike. */
  readonly contracts: readonly ChainContract[];
  readonly underlying: number | null;
}

export function Smile({ contracts, underlying }: Props): VNode {
  const points = contracts.flatMap(({ impliedVolatility: volatility, ...each }) =>
    volatility === null ? [] : { ...each, volatility },
  );
  if (points.length === 0) return <Empty>The source gave no implied volatility for this expiry.</Empty>;
  const [floor, ceiling] = [HEIGHT - MARGIN.bottom, MARGIN.top];
  const strikes = points.map(({ strike }) => strike);
  const x = axisOf(underlying ? [...strikes, underlying] : strikes, MARGIN.left, WIDTH - MARGIN.right, 12);
  const y = axisOf(
    points.map(({ volatility }) => volatility),
    floor,
    ceiling,
    5,
  );
  return (
    <figure class="smile padded">
      <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label="Implied volatility by strike">
        {y.ticks.map((tick) => (
          <g key={tick} transform={`translate(0 ${y.place(tick)})`}>
            <line x1={MARGIN.left} x2={WIDTH - MARGIN.right} />
            <text x={MARGIN.left - 8} dy="4" text-anchor="end">
              {quantity(100 * tick)}%
            </text>
          </g>
        ))}
        {x.ticks.map((tick) => (
          <text key={tick} x={x.place(tick)} y={HEIGHT - 8} text-anchor="middle">
            {quantity(tick)}
          </text>
        ))}
        {underlying && (
          <g transform={`translate(${x.place(underlying)} 0)`}>
            <line class="underlying" y1={ceiling} y2={floor} />
            <text y={ceiling - 8} text-anchor="middle">
              Underlying
            </text>
          </g>
        )}
        {OPTION_TYPES.map((type) => {
          const own = points.filter((point) => point.type === type);
          return (
            <g key={type} class={type}>
              <polyline
                points={own
                  .map(({ strike, volatility }) => `${x.place(strike)},${y.place(volatility)}`)
                  .join(' ')}
              />
              {own.map(({ contract, strike, volatility, indicative, offHours }) => (
                <circle
                  key={contract}
                  class={indicative || offHours ? 'hollow' : undefined}
                  cx={x.place(strike)}
                  cy={y.place(volatility)}
                  r={RADII[type]}
                >
                  <title>{`${quantity(strike)} ${type}: ${percent(volatility)}`}</title>
                </circle>
              ))}
            </g>
          );
        })}
      </svg>
      <figcaption class="row muted">
        <span>Implied volatility by strike</span>
        <span class="call toned push">● Calls</span>
        <span class="put toned">● Puts</span>
        <span>○ Indicative or off-hours</span>
      </figcaption>
    </figure>
  );
}
