import { cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { acrossWarehouses } from './across.js';
import type { BenchOptions } from './measure.js';
import { ofDqItself } from './overhead.js';
import { onDuckdb, onMariadb, onPostgres, onSnowflake } from './retail.js';

const PARTS: Record<string, (options: BenchOptions) => Promise<void>> = {
  postgres: onPostgres,
  mariadb: onMariadb,
  duckdb: onDuckdb,
  snowflake: onSnowflake,
  across: acrossWarehouses,
  overhead: ofDqItself,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { scale: { type: 'string', default: '1' }, runs: { type: 'string', default: '3' } },
});
const options = { scale: Number(values.scale), runs: Number(values.runs) };
if (!(options.scale > 0 && options.runs >= 1) || positionals.some((part) => !Object.hasOwn(PARTS, part))) {
  console.error(`Usage: npm run bench -- [--scale 1] [--runs 3] [${Object.keys(PARTS).join(' ')}]`);
  process.exit(2);
}

const machine = `${cpus().length} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}`;
console.log(`Scale ${options.scale}, medians of ${options.runs} runs, on ${machine}\n\n| Work | Figures |\n|---|---|`);
for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[part](options);
