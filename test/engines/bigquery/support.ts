import { afterEach } from 'vitest';
import { useSandbox } from '../../checks/harness.js';
import { type BigquerySandbox, bigqueryTestEngine } from '../../support/bigquery-sandbox.js';

/** A sandbox for the file, whose stand-in forgets its jobs and faults after each test. */
export function useBigquery(sql: string): () => BigquerySandbox {
  const sandbox = useSandbox(bigqueryTestEngine, sql) as () => BigquerySandbox;
  afterEach(() => {
    const { standIn } = sandbox();
    Object.assign(standIn, { stalls: undefined, intercept: undefined, pageSize: 10_000 });
    standIn.jobs.clear();
    standIn.requests.length = 0;
  });
  return sandbox;
}

export function tableOf({ standIn: { database }, schema }: BigquerySandbox, name: string) {
  return database.tables.get(database.fullName([name], schema));
}

/** A spec of models, each with these checks. */
export function specOf(tests: Record<string, object[]>) {
  return { models: Object.entries(tests).map(([name, list]) => ({ name, tests: list })) };
}
