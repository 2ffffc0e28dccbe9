import { parseArgs } from 'node:util';
import { backfill, decade, tenfold } from './backfill.mjs';
import { commands } from './commands.mjs';
import { exportFiles, exportTenfold } from './export.mjs';
import { importFile } from './import.mjs';
import { live } from './live.mjs';
import { minutes } from './minutes.mjs';
import { options } from './options.mjs';
import { panel } from './panel.mjs';
import { quality } from './quality.mjs';
import { reads } from './reads.mjs';
import { startRig } from './rig.mjs';
import { scale } from './scale.mjs';
import { ticks } from './ticks.mjs';
import { views } from './views.mjs';
import { workers } from './workers.mjs';

const BENCHMARKS = {
  backfill,
  tenfold,
  decade,
  minutes,
  options,
  ticks,
  views,
  scale,
  workers,
  commands,
  reads,
  panel,
  quality,
  live,
  export: exportFiles,
  'export-tenfold': exportTenfold,
  import: importFile,
};

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '3' } },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !(name in BENCHMARKS));
if (unknown || !(Number(values.rounds) >= 1)) {
  console.error(`Usage: npm run bench -- [${Object.keys(BENCHMARKS).join('|')}]... [--rounds N]`);
  process.exit(2);
}

const rig = await startRig();
try {
  console.log(`${rig.machine}. Medians of ${values.rounds}.`);
  for (const name of positionals.length > 0 ? positionals : Object.keys(BENCHMARKS)) {
    await BENCHMARKS[name](rig, Number(values.rounds));
  }
} finally {
  await rig.stop();
}
