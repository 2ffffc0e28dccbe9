import type { VNode } from 'preact';

type Tone = 'good' | 'warn' | 'bad' | 'info' | 'quiet';

const WORDS: Partial<Record<Tone, string[]>> = {
  good: ['ok', 'closed', 'complete', 'completed', 'resolved', 'filled', 'active'],
  warn: ['degraded', 'half-open', 'warning', 'incomplete', 'suspended', 'indicative', 'off-hours', 'partial'],
  bad: ['down', 'open', 'critical', 'failed', 'timed_out', 'terminated', 'rejected'],
  info: ['running', 'held', 'info', 'new', 'partially_filled'],
};

export function Badge({ status }: { status: string }): VNode {
  const [tone = 'quiet'] = Object.entries(WORDS).find(([, words]) => words.includes(status)) ?? [];
  return <span class={`badge ${tone}`}>{status.replaceAll('_', ' ')}</span>;
}
