import { type IChartApi, LineSeries, type UTCTimestamp } from 'lightweight-charts';
import type { VNode } from 'preact';
import { useCallback, useState } from 'preact/hooks';
import { localDate, NEW_YORK } from '../../market/dates.js';
import { money } from '../format.js';
import type { AccountHistory } from '../replies.js';
import { colour } from '../theme.js';
import { Card } from '../ui/card.js';
import { Chart } from '../ui/chart.js';
import { Choice } from '../ui/choice.js';
import { Loaded } from '../ui/states.js';
import { useApi } from '../use-api.js';

const SPANS = [
  [false, 'Daily'],
  [true, 'Latest day, UTC'],
] as const;

/** Equity by time. A day's is the broker's close, or until there is one its last snapshot. */
function readingsOf({ closes, snapshots }: AccountHistory, intraday: boolean): Map<string, string | null> {
  const dated = snapshots.map((each) => ({ ...each, date: localDate(Date.parse(each.time), NEW_YORK) }));
  return new Map(
    intraday
      ? dated.filter(({ date }) => date === dated.at(-1)?.date).map(({ time, equity }) => [time, equity])
      : [...dated, ...closes].map(({ date, equity }) => [date, equity]),
  );
}

function Curve({ history, intraday }: { history: AccountHistory; intraday: boolean }): VNode {
  const plot = useCallback(
    (chart: IChartApi): void => {
      const points = [...readingsOf(history, intraday)]
        .filter(([, equity]) => equity !== null)
        .map(([time, equity]) => ({ time: (Date.parse(time) / 1000) as UTCTimestamp, value: Number(equity) }))
        .sort((a, b) => a.time - b.time);
      chart.applyOptions({ timeScale: { timeVisible: intraday }, localization: { priceFormatter: money } });
      chart
        .addSeries(LineSeries, {
          color: colour('accent'),
          lineWidth: 2,
          pointMarkersVisible: points.length < 30,
        })
        .setData(points);
      chart.timeScale().fitContent();
    },
    [history, intraday],
  );
  return <Chart name="Equity over time" plot={plot} />;
}

export function Equity(): VNode {
  const resource = useApi<AccountHistory>('v1/account/history', 60_000);
  const [intraday, setIntraday] = useState(false);
  return (
    <Card
      title="Equity, with deposits and withdrawals"
      tools={<Choice name="Period" options={SPANS} value={intraday} onChange={setIntraday} />}
    >
      <Loaded resource={resource}>{(history) => <Curve history={history} intraday={intraday} />}</Loaded>
    </Card>
  );
}
