import type { Command } from 'commander';
import { createLogger } from '../../runtime/logger.js';
import { type Format, formatOption, printRows, tell } from '../output.js';
import { configFor, EVERYTHING, SIMULATED } from '../session.js';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description("test the configuration, the services and each provider's credentials")
    .addOption(formatOption())
    .action(async ({ format }: { format: Format }, command: Command) => {
      const { config, close } = await configFor(command, { start: EVERYTHING });
      try {
        if (config.sandbox) tell(SIMULATED);
        const { diagnose } = await import('../../runtime/doctor.js');
        const found = await diagnose(config, createLogger(config.logLevel ?? 'silent'), (_, message) =>
          tell(message),
        );
        const valid = { check: 'configuration', status: 'ok', detail: `valid; the home is ${config.home}` };
        await printRows(format, ['check', 'status', 'detail'], [[valid, ...found]]);
        if (found.some(({ status }) => status === 'failed')) process.exitCode = 1;
      } finally {
        await close();
      }
    });
}
