import { inject } from 'vitest';
import { duckdbTestEngine } from './duckdb-sandbox.js';
import type { TestEngine } from './sandbox.js';
import { mysqlTestEngine, postgresTestEngine, type ServerEngine } from './server-sandbox.js';
import { snowflakeTestEngine } from './snowflake-sandbox.js';

const mysql = inject('mysql');

export const postgresEngine = postgresTestEngine(inject('postgres'));

/** MySQL is left out only where there is no server, which the set-up says loudly and never allows in CI. */
export const serverEngines: readonly ServerEngine[] = [postgresEngine, ...(mysql ? [mysqlTestEngine(mysql)] : [])];

/** For `describe.each(testEngines)('$name', …)`. */
export const testEngines: readonly TestEngine[] = [...serverEngines, duckdbTestEngine, snowflakeTestEngine];
