/** `npm run bench`: runs the chosen parts, and prints the tables of docs/performance.md. */
import { existsSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { acrossWarehouses } from './across.js';
import { onDuckdb, onMariadb } from './local-engines.js';
import type { BenchOptions } from './measure.js';
import { ofDqItself } from './overhead.js';
import { onPostgres } from './postgres.js';
import { onBigquery, onSnowflake } from './stand-ins.js';
import { openFigures } from './tables.js';

type Parts = Record<string, (options: BenchOptions) => Promise<void>>;

/** These have rows in the first table, so they run first. */
const RACES: Parts = { postgres: onPostgres, mariadb: onMariadb, duckdb: onDuckdb, snowflake: onSnowflake };
const FIGURES: Parts = { overhead: ofDqItself, across: acrossWarehouses, bigquery: onBigquery };
const NAMES = Object.keys({ ...RACES, ...FIGURES });

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    scale: { type: 'string', default: '1' },
    runs: { type: 'string', default: '3' },
    against: { type: 'string' },
  },
});
const against = values.against === undefined ? undefined : resolve(values.against, 'dist/cli/main.js');
const options = { scale: Number(values.scale), runs: Number(values.runs), against };
if (!(options.scale >= 0.001 && options.runs >= 1) || positionals.some((part) => !NAMES.includes(part))) {
  console.error(`Usage: npm run bench -- [--scale 0.001 or more] [--runs 3] [--against DIR] [${NAMES.join(' ')}]`);
  process.exit(2);
}
if (against !== undefined && !existsSync(against)) {
  console.error(`--against takes a built copy of dq, and there is no ${against}.`);
  process.exit(2);
}

/** A part that fails is reported, and the others still run. */
async function runChosen(parts: Parts): Promise<void> {
  for (const [name, run] of Object.entries(parts)) {
    if (positionals.length > 0 && !positionals.includes(name)) continue;
    await run(options).catch((error: unknown) => {
      console.error(`The part "${name}" failed.`, error);
      process.exitCode = 1;
    });
  }
}

const machine = `${cpus().length} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}`;
console.log(`Scale ${options.scale}, medians of up to ${options.runs} runs, on ${machine}`);
await runChosen(RACES);
openFigures();
await runChosen(FIGURES);
