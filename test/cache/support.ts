/** Runs a project with and without a cache, and compares what the two runs found. */
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { check } from '../../src/api/check.js';
import { explain } from '../../src/api/explain.js';
import { postgresEngine } from '../support/engines.js';
import { runOnPostgres } from '../support/postgres-server.js';
import { freshName } from '../support/sandbox.js';
import { projectOn } from '../support/server-project.js';

export function cachedProject(fields, models, files = {}) {
  return cachedProjectIn(projectOn({ db: fields }, models, files));
}

export function cachedProjectIn(projectDir) {
  const cache = join(projectDir, 'cache');
  const run = (options = {}) => check({ projectDir, cache, ...options });
  return {
    projectDir,
    cache,
    run,
    /** Runs with the cache, requires the findings of a run without it, and returns the names of the reused checks. */
    async reused(options = {}) {
      const cached = await run(options);
      const fresh = await run({ ...options, cache: undefined });
      expect(findingsOf(cached)).toEqual(findingsOf(fresh));
      return reusedIn(cached);
    },
    /** Why each check would run, by its name. */
    async reasons(options = {}) {
      const { plans } = await explain({ projectDir, cache, ...options });
      return Object.fromEntries(
        plans.flatMap(({ notReused }) => notReused).map((each) => [each.check.name, each.reason]),
      );
    },
  };
}

export function reusedIn(report) {
  return report.results.flatMap(({ name, reused }) => (reused ? [name] : [])).sort();
}

/** A report without what a cache may change. Samples are sorted, since an engine returns rows in any order. */
export function findingsOf({ exit_code, errors, results }) {
  const findings = results.map(({ reused, judged_at, seconds, bytes_billed, ...result }) => ({
    ...result,
    samples: result.samples?.map((row) => JSON.stringify(row)).sort(),
  }));
  return JSON.parse(JSON.stringify({ exit_code, errors, findings }));
}

/**
 * A Postgres database of its own, since any enum or operator of a database bears on its verdicts. Its sessions write
 * unseen by the statistics, which would otherwise give most changes away before the row versions are read.
 */
export async function ownDatabase(sql) {
  const { server } = postgresEngine;
  const { host, port, user, password } = server;
  const database = freshName();
  const clients = [];
  await runOnPostgres(server, `create database ${database}`);
  onTestFinished(async () => {
    await Promise.all(clients.map((client) => client.end()));
    await runOnPostgres(server, `drop database ${database} with (force)`);
  });
  const connection = { host, port, user, password, database, ssl: false, options: '-c track_counts=off' };
  const session = async () => {
    const client = new pg.Client(connection);
    clients.push(client);
    await client.connect();
    return (text) => client.query(text);
  };
  const run = await session();
  await run(sql);
  return { run, session, connection, fields: { type: 'postgres', host, port, user, password, dbname: database } };
}
