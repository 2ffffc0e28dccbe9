// Has the sandbox spoil the replies that a scenario names.
import { setTimeout as sleep } from 'node:timers/promises';
import { ACTION_LISTS, AIMS, REPLY_FAULTS } from './reply-faults.mjs';
import { EVENING_MS } from './scenario.mjs';

/** They wait for their requests, however long those take to come. Returns what lifts them all. */
export function aimReplyFaults({ scenario, sandbox, keys, note }) {
  const lifts = scenario.aimedFaults.map(({ kind, aim, ...fault }) => {
    note(`${fault.provider}: ${kind} for ${aim}, ${fault.times} times after ${fault.after}`);
    return sandbox.inject({ ...fault, ...REPLY_FAULTS[kind](keys[fault.provider]), path: AIMS[aim] });
  });
  return () => {
    for (const lift of lifts) lift();
  };
}

export function unleashReplyFaults({ scenario, sandbox, keys, note }) {
  const { at: emptyAt, ...emptyList } = scenario.emptyList;
  const echo = { at: 0, ms: 4 * EVENING_MS, provider: 'alpaca', kind: '502 that echoes the keys', times: 2 };
  const faults = [
    ...[echo, ...scenario.replyFaults].map(({ at, ms, kind, ...aim }) => [
      at,
      ms,
      kind,
      { ...aim, ...REPLY_FAULTS[kind](keys[aim.provider]) },
    ]),
    [
      emptyAt,
      2 * EVENING_MS,
      'an empty list of actions',
      { ...emptyList, kind: 'empty', path: ACTION_LISTS, times: 1 },
    ],
  ];
  return faults.map(async ([at, ms, name, fault]) => {
    await sleep(at);
    note(`${fault.provider}: ${name}, ${fault.times} times, for ${ms} ms`);
    const lift = sandbox.inject(fault);
    await sleep(ms);
    lift();
  });
}
