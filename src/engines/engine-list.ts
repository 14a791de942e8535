/** The list of engines. An engine's code is loaded only when it is used, so that it adds nothing to start-up. */
import type { Engine } from '../warehouse/index.js';

/** What is known of an engine before it is loaded. */
export interface ListedEngine {
  /** The values of `type:` that select this engine, in lower case. The first is its name. */
  readonly types: readonly [string, ...string[]];
  /** The URL schemes that select this engine, in lower case and without `://`. */
  readonly urlSchemes: readonly string[];
  load(): Promise<Engine>;
}

export const ENGINES: readonly ListedEngine[] = [
  {
    types: ['postgres', 'postgresql'],
    urlSchemes: ['postgres', 'postgresql'],
    load: async () => (await import('./postgres/index.js')).postgresEngine,
  },
  {
    types: ['mysql', 'mariadb'],
    urlSchemes: ['mysql', 'mariadb'],
    load: async () => (await import('./mysql/index.js')).mysqlEngine,
  },
  {
    types: ['snowflake'],
    urlSchemes: ['snowflake'],
    load: async () => (await import('./snowflake/index.js')).snowflakeEngine,
  },
  {
    types: ['duckdb'],
    urlSchemes: ['duckdb'],
    load: async () => (await import('./duckdb/index.js')).duckdbEngine,
  },
  {
    types: ['bigquery'],
    urlSchemes: ['bigquery'],
    load: async () => (await import('./bigquery/index.js')).bigqueryEngine,
  },
  {
    types: ['clickhouse'],
    urlSchemes: ['clickhouse', 'clickhouses'],
    load: async () => (await import('./clickhouse/index.js')).clickhouseEngine,
  },
  {
    types: ['redshift'],
    urlSchemes: ['redshift'],
    load: async () => (await import('./redshift/index.js')).redshiftEngine,
  },
  {
    types: ['databricks'],
    urlSchemes: ['databricks'],
    load: async () => (await import('./databricks/index.js')).databricksEngine,
  },
];

export const dialectNames: readonly string[] = ENGINES.map((engine) => engine.types[0]);
