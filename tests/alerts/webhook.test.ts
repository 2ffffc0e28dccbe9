import { expect, test } from 'vitest';
import { render } from '../../src/alerts/formats.js';
import { testNotice } from '../../src/alerts/notice.js';
import { webhookSettings } from '../../src/alerts/settings.js';
import { post, sign } from '../../src/alerts/webhook.js';
import { present } from '../../src/base/errors.js';
import { startWebhook } from '../support/webhook.js';

const settings = (url: string, secret?: string) =>
  present(webhookSettings({ BARKEEP_WEBHOOK_URL: url, BARKEEP_WEBHOOK_SECRET: secret }));

test('the signature matches the published example of Standard Webhooks', () => {
  const { key } = settings('https://example.com', 'whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw');
  expect(sign(present(key), 'msg_p5jXN8AQM9LWM0D4loKWxJek', 1614265330, '{"test": 2432232314}')).toBe(
    'v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=',
  );
});

test('the host decides the format, and a bad setting is named without its value', () => {
  const hosts = ['hooks.slack.com', 'discord.com', 'discord.com/api/webhooks/1/a/slack', 'notdiscord.com'];
  expect(hosts.map((host) => settings(`https://${host}`).format)).toEqual([
    'slack',
    'discord',
    'slack',
    'json',
  ]);
  for (const url of ['hunter2', 'https://me:hunter2@example.com'])
    expect(() => settings(url)).toThrow(/^BARKEEP_WEBHOOK_URL must(?!.*hunter2)/);
  expect(() => settings('https://example.com', 'whsec_!')).toThrow('BARKEEP_WEBHOOK_SECRET');
});

test('in Slack and Discord, text can neither mention nor format, nor exceed the limits', () => {
  const messages = Array.from(
    { length: 5 },
    () => `<!channel> @everyone \`\`\` *bold*\n${'&😀'.repeat(400)}`,
  );
  const notice = { ...testNotice(0, true), messages, counts: { total: 1200, critical: 0, warning: 1200 } };

  const [{ text: section }] = JSON.parse(render(notice, 'slack')).blocks;
  expect(section).toMatchObject({ type: 'plain_text', text: expect.stringContaining('• &lt;!channel&gt;') });
  expect(section.text.length).toBeLessThanOrEqual(3000);

  const { content, allowed_mentions } = JSON.parse(render(notice, 'discord'));
  expect(allowed_mentions).toEqual({ parse: [] });
  expect(content).toMatch(/^\*\*\[Simulated data\][^`]+```\n[^`\p{Cs}]+and 1,195 more\n```$/u);
  expect(content.length).toBeLessThanOrEqual(2000);
});

test('a receiver that hangs is given up on', async () => {
  const webhook = await startWebhook();
  webhook.answerWith('never');
  expect(await post(settings(webhook.url), testNotice(0, false), 50)).toContain(
    'did not answer within 0.05 s',
  );
});
