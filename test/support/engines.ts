import { inject } from 'vitest';
import { bigqueryTestEngine } from './bigquery-sandbox.js';
import { clickhouseTestEngine } from './clickhouse-sandbox.js';
import { databricksTestEngine } from './databricks-sandbox.js';
import { duckdbTestEngine } from './duckdb-sandbox.js';
import { redshiftTestEngine } from './redshift-sandbox.js';
import type { TestEngine } from './sandbox.js';
import { mysqlTestEngine, postgresTestEngine, type ServerEngine } from './server-sandbox.js';
import { snowflakeTestEngine } from './snowflake-sandbox.js';

const mysql = inject('mysql');

export const postgresEngine = postgresTestEngine(inject('postgres'));
export const redshiftEngine = redshiftTestEngine(inject('postgres'));

/** MySQL is left out only where there is no server, which the set-up says loudly and never allows in CI. */
export const serverEngines: readonly ServerEngine[] = [postgresEngine, ...(mysql ? [mysqlTestEngine(mysql)] : [])];

const coreEngines: readonly TestEngine[] = [...serverEngines, duckdbTestEngine, snowflakeTestEngine];

/** Running every suite on these too would take too long, so they run the suites that use `allEngines`. */
const furtherEngines: readonly TestEngine[] = [
  bigqueryTestEngine,
  clickhouseTestEngine,
  redshiftEngine,
  databricksTestEngine,
];

const named = process.env.DQ_TEST_ENGINES?.split(',');
const everyEngine = [...coreEngines, ...furtherEngines];

/** Every engine, or those that DQ_TEST_ENGINES names. */
export const allEngines: readonly TestEngine[] = everyEngine.filter(({ name }) => named?.includes(name) ?? true);

/** For `describe.each(testEngines)('$name', …)`. DQ_TEST_ENGINES puts any engines in their place. */
export const testEngines: readonly TestEngine[] = named ? allEngines : coreEngines;
