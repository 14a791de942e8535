import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { StandIn } from '../test/snowflake-stand-in/server.js';
import { runOnFile } from '../test/support/duckdb-sandbox.js';
import { runOnMysql } from '../test/support/mariadb-server.js';
import { runOnPostgres } from '../test/support/postgres-server.js';
import {
  columnsWithoutNull,
  FAILING_PROJECT,
  loadScript,
  mysqlType,
  portToMariadb,
  RETAIL_PROJECT,
  RETAIL_TABLES,
  UNIQUE_KEYS,
} from './data.js';
import {
  alternateChecks,
  type BenchOptions,
  printRow,
  requireVerdicts,
  SCRATCH,
  seconds,
  times,
  verdictsOf,
} from './measure.js';
import { mysqlFields, postgresFields, projectFlags, withMariadb, withPostgres } from './servers.js';

/** The planned run beside the baseline. Both must give dbt's verdicts, which are known for the retail checks at scale 1. */
async function race(work: string, flags: string[], { scale, runs }: BenchOptions): Promise<void> {
  const [planned, plain] = await alternateChecks([flags, [...flags, '--no-optimize']], runs);
  requireVerdicts(planned.report, verdictsOf(plain.report));
  if (scale === 1 && flags.includes(RETAIL_PROJECT)) {
    requireVerdicts(plain.report, JSON.parse(readFileSync(join(RETAIL_PROJECT, 'expected.json'), 'utf8')));
  }
  if (flags.includes(FAILING_PROJECT) && plain.report.results.some(({ status }) => status !== 'fail')) {
    throw new Error('A check passed on a table that should fail them all.');
  }
  const proved = planned.report.results.filter((result) => result.proved_by).length;
  const queries = `${planned.report.queries} queries against ${plain.report.queries}${proved > 0 ? `; ${proved} checks proved` : ''}`;
  printRow(
    work,
    `${seconds(planned)} against ${seconds(plain)}: ${times(plain.seconds / planned.seconds)}; ${queries}`,
  );
}

async function raceAll(engine: string, fields: object, options: BenchOptions): Promise<void> {
  await race(engine, projectFlags(RETAIL_PROJECT, fields), options);
  const failing = projectFlags(FAILING_PROJECT, fields);
  await race(`${engine}, a table that is bad throughout`, [...failing, '--select', 'source:retail.broken'], options);
  await race(
    `${engine}, a table that fails every check at its end`,
    [...failing, '--select', 'source:retail.spoilt'],
    options,
  );
}

async function duckdbFile({ scale }: BenchOptions): Promise<string> {
  const path = join(SCRATCH, 'bench.duckdb');
  if (!existsSync(path)) await runOnFile(path, loadScript(scale, { failing: true }));
  return path;
}

export async function onDuckdb(options: BenchOptions): Promise<void> {
  await raceAll('DuckDB', { type: 'duckdb', path: await duckdbFile(options), schema: 'retail' }, options);
}

/** The stand-in runs the SQL on DuckDB, so this shows the round trips and says nothing of Snowflake's own speed. */
export async function onSnowflake(options: BenchOptions): Promise<void> {
  const standIn = await StandIn.start({ latencyMs: 200 });
  try {
    await standIn.load(loadScript(options.scale));
    await race(
      'Snowflake stand-in, 200 ms a request',
      projectFlags(RETAIL_PROJECT, { ...standIn.fields, schema: 'retail' }),
      options,
    );
  } finally {
    await standIn.stop();
  }
}

export function onPostgres(options: BenchOptions): Promise<void> {
  return withPostgres(async (server) => {
    await runOnPostgres(server, loadScript(options.scale, { failing: true }), 'vacuum analyze', 'checkpoint');
    await raceAll('Postgres', postgresFields(server), options);

    const notNull = await columnsWithoutNull(await duckdbFile(options));
    await runOnPostgres(
      server,
      ...notNull.map(({ table, name }) => `alter table retail.${table} alter ${name} set not null`),
      ...UNIQUE_KEYS.map(([table, columns]) => `alter table retail.${table} add unique (${columns})`),
      'checkpoint',
    );
    await race('Postgres, with constraints', projectFlags(RETAIL_PROJECT, postgresFields(server)), options);
  });
}

export function onMariadb(options: BenchOptions): Promise<void> {
  return withMariadb(async (server) => {
    const path = await duckdbFile(options);
    await portToMariadb(path, server, SCRATCH);
    await raceAll('MariaDB', mysqlFields(server), options);

    const notNull = await columnsWithoutNull(path);
    for (const table of RETAIL_TABLES) {
      const changes = [
        ...notNull
          .filter((column) => column.table === table)
          .map((column) => `modify ${column.name} ${mysqlType(column)} not null`),
        ...UNIQUE_KEYS.filter(([owner]) => owner === table).map(([, columns]) => `add unique (${columns})`),
      ];
      await runOnMysql(server, `alter table retail.${table} ${changes}`, `analyze table retail.${table}`);
    }
    await race('MariaDB, with constraints', projectFlags(RETAIL_PROJECT, mysqlFields(server)), options);
  });
}
