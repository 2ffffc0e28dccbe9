import { type DestinationStream, destination, type Logger, pino, stdTimeFunctions } from 'pino';

/** For a person at a terminal: one plain line, which clears a progress bar that is in its way. */
const terminal: DestinationStream = {
  write(line: string): void {
    const { time, level, msg, ...fields } = JSON.parse(line) as Record<string, string>;
    const details = Object.entries(fields).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
    process.stderr.write(`\r\x1b[K${time?.slice(11, 19)} ${level} ${msg}\x1b[2m${details.join('')}\x1b[0m\n`);
  },
};

/** JSON lines on stderr, unless that is a terminal. */
export function createLogger(level: string): Logger {
  return pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    process.stderr.isTTY ? terminal : destination({ dest: 2, sync: true }),
  );
}
