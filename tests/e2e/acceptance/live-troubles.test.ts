import { expect, test } from 'vitest';
import { at, liveBarkeep, soon } from '../../live/harness.js';

type Live = Awaited<ReturnType<typeof liveBarkeep>>;

const ALPACA = { BARKEEP_STREAM: 'alpaca' };
const opens = ({ sql }: Live, ...troubles: object[]) =>
  soon(async () =>
    expect(await sql('select key, severity, message from troubles where ended_at is null')).toEqual(troubles),
  );
const trouble = (fault: string, severity: string, words: string) => ({
  key: `stream:alpaca:${fault}`,
  severity,
  message: expect.stringContaining(words),
});

test.each([
  [405, { BARKEEP_STREAM_SYMBOLS: 'market' }, 'the free one allows 30'],
  [409, { ALPACA_STREAM_FEED: 'sip' }, 'Set ALPACA_STREAM_FEED to iex'],
])("Alpaca's %i is critical, until the stream is switched off", async (_, env, words) => {
  const live = await liveBarkeep({ ...ALPACA, ...env }, { sandbox: { freeStreams: true } });
  const holder = await live.stream();
  await opens(live, trouble('refused', 'critical', words));
  await holder.close();
  await opens(live);
});

test("a stream is down while another program holds the plan's only connection", async () => {
  const live = await liveBarkeep(ALPACA);
  const stream = await live.app.config.providers.find(({ name }) => name === 'alpaca')?.marketStream?.();
  let rival: { close(): void } | undefined;
  await new Promise<void>((acknowledge, fail) => {
    rival = stream?.connect({ acknowledge, fail, decline: fail, put: () => undefined });
  });
  await live.stream({ graceMs: 100 });
  await opens(live, trouble('down', 'warning', 'connection limit is reached'));
  rival?.close();
  await opens(live);
});

test('a stream whose bars all go to quarantine counts as silent, and its gap is fetched', async () => {
  const live = await liveBarkeep(ALPACA);
  const { sockets } = live.sandbox;
  sockets.silence();
  await live.stream();
  await live.subscribed();
  for (const [sent, clock] of ['09:41:15', '09:42:15'].entries()) {
    live.setClock(at(clock));
    sockets.send('alpaca', [{ T: 'b', S: 'AAPL', t: new Date(at('09:40:00')), o: 2, h: 3, l: 1, v: sent }]);
    await soon(async () => expect(await live.sql('select from quarantine')).toHaveLength(sent + 1));
  }
  live.setClock(at('09:43:35'));
  await soon(async () => expect(await live.minutes('AAPL')).toHaveLength(12));
});
