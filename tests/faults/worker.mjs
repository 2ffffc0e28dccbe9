// A real worker, on the simulation's clock, whose minutes of quota and patience last seconds.
import { App } from '../../dist/src/runtime/app.js';
import { loadConfig } from '../../dist/src/runtime/config.js';
import { createLogger } from '../../dist/src/runtime/logger.js';
import { startWorker } from '../../dist/src/runtime/worker.js';

let { offset, timing } = JSON.parse(process.argv[2]);
process.on('message', (message) => {
  offset = message.offset;
});
process.on('disconnect', () => process.exit());

const app = await App.open(loadConfig(process.env), {
  log: createLogger('debug'),
  now: () => Date.now() + offset,
});
const { stopped } = await startWorker(app, { timing });
process.send('ready');
await stopped;
