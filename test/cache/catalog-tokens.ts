/** Opens the change trackers of the engines whose catalog has a token for each table. */
import { onTestFinished } from 'vitest';
import { DoubtError } from '../../src/warehouse/changes.js';
import { allEngines } from '../support/engines.js';

export const tokenEngines = allEngines.filter(({ name }) =>
  ['snowflake', 'bigquery', 'databricks', 'clickhouse'].includes(name),
);

export async function sandboxWith(engine, sql) {
  const sandbox = await engine.createSandbox();
  onTestFinished(() => sandbox.drop());
  await sandbox.run(sql);
  return sandbox;
}

/** For each query, from one new tracker: all that a verdict's reuse depends on, or `doubt: ` and the reason. */
export async function proofsOf(warehouse, ...queries) {
  const tracker = await warehouse.trackChanges();
  const prove = async (sql) => {
    const { tables, definition } = await tracker.findReads(sql);
    const tokens = await Promise.all(tables.map((table) => tracker.readToken(table)));
    return {
      tables: tables.map(({ name }) => name.toLowerCase().split('.')[1]),
      definition,
      tokens,
      tracker: tracker.identity,
    };
  };
  const explainDoubt = (error) => (error instanceof DoubtError ? `doubt: ${error.message}` : Promise.reject(error));
  return Promise.all(queries.map((sql) => prove(sql).catch(explainDoubt)));
}
