import type { Account } from '../store/accounts/accounts.js';
import { appendEvents, type NewEvent, type Severity } from '../store/alerts/events.js';
import { openTroubleKeys } from '../store/alerts/troubles.js';
import type { Db } from '../store/database.js';
import type { CheckResult } from './checks.js';

const TOPIC = 'account';

/** Writes an event for each trouble of this account that has begun or ended. Call it last in a transaction. */
export async function recordCheckResults(
  db: Db,
  account: Account,
  results: readonly CheckResult[],
): Promise<void> {
  const open = await openTroubleKeys(db, TOPIC);
  const events = results.flatMap(({ check, problems, canJudge, allClear }) => {
    const prefix = `account:${account.id}:${check}:`;
    const troubled = open.filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length));
    const event = (subject: string, message: string, severity?: Severity): NewEvent => ({
      type: `account.${check}`,
      message: `Alpaca (${account.environment}): ${message}`,
      data: { environment: account.environment, account: account.account, subject },
      trouble: { key: prefix + subject, state: severity ? 'began' : 'ended', severity, topic: TOPIC },
    });
    return [
      ...problems
        .filter(({ subject }) => !troubled.includes(subject))
        .map(({ subject, message, severity }) => event(subject, message, severity)),
      ...troubled
        .filter((subject) => canJudge(subject) && !problems.some((each) => each.subject === subject))
        .map((subject) => event(subject, allClear(subject))),
    ];
  });
  await appendEvents(db, events);
}
