/** The benchmark on the stand-ins for cloud warehouses. They show round trips, scans and bytes, never a service's speed. */
import { join } from 'node:path';
import { StandIn } from '../test/snowflake-stand-in/server.js';
import { type BigquerySandbox, bigqueryTestEngine } from '../test/support/bigquery-sandbox.js';
import { columnsOf, duckdbFile, loadScript, RETAIL_PROJECT, RETAIL_TABLES, readDuckdb } from './data.js';
import {
  alternateChecks,
  type BenchOptions,
  type CheckTiming,
  countReused,
  requireVerdicts,
  SCRATCH,
  verdictsOf,
} from './measure.js';
import { raceRetail } from './race.js';
import { projectFlags } from './servers.js';
import { printRow, times } from './tables.js';

/** The cache tests its grants with `where 1 = 0`, which reads no row. */
const READS_RETAIL_TABLE = /\b(from|join)\s+\S*\bretail"?\.(?!\S+ where 1 = 0$)/im;

export async function onSnowflake(options: BenchOptions): Promise<void> {
  const standIn = await StandIn.start({ latencyMs: 200 });
  try {
    await standIn.load(loadScript(options.scale));
    const fields = { ...standIn.fields, schema: 'retail' };
    await raceRetail('Snowflake stand-in, 200 ms a request', fields, options);
    standIn.latencyMs = 0;
    await countScansWithCache(standIn, fields);
  } finally {
    await standIn.stop();
  }
}

async function countScansWithCache(standIn: StandIn, fields: object): Promise<void> {
  const flags = [...projectFlags(RETAIL_PROJECT, fields), '--cache', join(SCRATCH, 'snowflake-cache')];
  const run = async (): Promise<CheckTiming & { scans: number }> => {
    standIn.statements.length = 0;
    const [timing] = await alternateChecks([flags], 1);
    return { ...timing, scans: standIn.statements.filter(({ sqlText }) => READS_RETAIL_TABLE.test(sqlText)).length };
  };
  const first = await run();
  const second = await run();
  requireVerdicts(second.report, verdictsOf(first.report));
  const rerun = second.report.results.filter(({ reused }) => !reused);
  const readClock = rerun.filter(({ type }) => type === 'recency').length;
  printRow(
    'Snowflake stand-in with `--cache`, nothing changed',
    `${second.scans} statements scan a table, against ${first.scans}; ${countReused(second)} verdicts reused, and of the ${rerun.length} checks that ran, ${readClock} read the clock`,
  );
}

/** The stand-in's evaluator is slow, so it holds this share of the rows, and each row's bytes count for the rest. */
const BIGQUERY_SCALE = 0.0005;
const ROWS_PER_INSERT = 200;

/** The stand-in computes the bytes from the columns that each query reads, by BigQuery's published rule. */
export async function onBigquery({ scale }: BenchOptions): Promise<void> {
  const sandbox = await bigqueryTestEngine.createSandbox();
  try {
    await portToBigquery(await duckdbFile(BIGQUERY_SCALE), sandbox);
    for (const table of sandbox.standIn.database.tables.values()) table.scale = Math.ceil(scale / BIGQUERY_SCALE);
    const flags = projectFlags(RETAIL_PROJECT, { ...sandbox.fields, schema: 'retail' });
    const [planned, plain] = await alternateChecks([flags, [...flags, '--no-optimize']], 1);
    requireVerdicts(planned.report, verdictsOf(plain.report));
    const [plannedBytes, plainBytes] = [planned, plain].map(({ report }) => Number(report.bytes_billed));
    const gigabytes = (bytes: number): string => `${(bytes / 1e9).toFixed(2)} GB`;
    printRow(
      "BigQuery's bytes, computed by its billing rule and not billed",
      `${gigabytes(plannedBytes)} in ${planned.report.queries} queries; unoptimised, ${gigabytes(plainBytes)} in ${plain.report.queries}, ${times(plainBytes / plannedBytes)} as much`,
    );
  } finally {
    await sandbox.drop();
  }
}

async function portToBigquery(path: string, sandbox: BigquerySandbox): Promise<void> {
  const columns = await columnsOf(path);
  await sandbox.run('create schema retail');
  for (const table of RETAIL_TABLES) {
    const own = columns.filter((column) => column.table === table);
    await sandbox.run(`create table retail.${table} (${own.map(({ name, type }) => `${name} ${type}`)})`);
    const rows = await readDuckdb(
      path,
      `select ${own.map(({ name }) => `cast(${name} as varchar)`)} from retail.${table}`,
    );
    const tuples = rows.map((row) => `(${row.map((cell) => (cell === null ? 'null' : `'${cell}'`))})`);
    for (let at = 0; at < tuples.length; at += ROWS_PER_INSERT) {
      await sandbox.run(`insert into retail.${table} values ${tuples.slice(at, at + ROWS_PER_INSERT)}`);
    }
  }
}
