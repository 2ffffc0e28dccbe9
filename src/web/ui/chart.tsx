import { createChart, type IChartApi } from 'lightweight-charts';
import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { colour, useTheme } from '../theme.js';

interface Props {
  readonly name: string;
  /** Adds the series. The chart is made anew whenever this function changes. */
  plot(chart: IChartApi): void;
}

export function Chart({ name, plot }: Props): VNode {
  const element = useRef<HTMLDivElement>(null);
  const theme = useTheme();
  useEffect(() => {
    if (!element.current) return;
    const line = colour('line');
    const chart = createChart(element.current, {
      autoSize: true,
      // The logo needs an inline style sheet, which the page's policy forbids. The credit below stands in for it.
      layout: {
        attributionLogo: false,
        background: { color: colour('surface') },
        textColor: colour('muted'),
        fontSize: 11,
      },
      localization: { locale: 'en-US', dateFormat: 'yyyy-MM-dd' },
      grid: { vertLines: { visible: false }, horzLines: { color: line } },
      rightPriceScale: { borderColor: line },
      timeScale: { borderColor: line, minBarSpacing: 0.05 },
    });
    plot(chart);
    return () => chart.remove();
  }, [plot, theme]);
  return (
    <>
      <div ref={element} class="chart" role="img" aria-label={name} />
      <p class="credit muted padded">
        TradingView Lightweight Charts™. Copyright © 2026{' '}
        <a href="https://www.tradingview.com/" rel="noreferrer">
          TradingView, Inc.
        </a>
      </p>
    </>
  );
}
