import { basename, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { duckdbEngine } from '../../src/engines/duckdb/engine.js';
import { Problems } from '../../src/support/errors.js';
import { WarehouseError } from '../../src/warehouse/errors.js';
import { Fields } from '../../src/yaml/fields.js';
import { fromJson } from '../../src/yaml/nodes.js';
import { parseYaml } from '../../src/yaml/parse.js';
import { tempProject } from '../support/cli.js';

/** `profile` is YAML text, or the fields themselves. */
export function configure(baseDir, profile, timezone = 'UTC') {
  const file = join(baseDir, 'dq.yml');
  const node = typeof profile === 'string' ? parseYaml(profile, file) : fromJson(profile, { file });
  const problems = new Problems();
  const fields = new Fields(node, 'a warehouse', problems);
  const settings = duckdbEngine.configure(fields, { baseDir, threads: 4, timezone, env: {} });
  fields.rejectUnknown();
  problems.throwIfAny();
  return settings;
}

/** One connection of the driver itself, with no pool above it. */
export async function connect(settings, allowWrites = false) {
  const signal = new AbortController().signal;
  const driver = await settings.loadDriver({ allowWrites });
  const connections = [];
  onTestFinished(async () => {
    for (const connection of connections) await connection.close();
    await driver.close();
  });
  const another = async () => {
    connections.push(await driver.connect(signal));
    return connections.at(-1);
  };
  const connection = await another();
  let previous = Promise.resolve();
  const query = (sql) => {
    previous = previous.catch(() => {}).then(() => connection.query(sql, { signal }));
    return previous;
  };
  return {
    connection,
    another,
    signal,
    query,
    rows: async (sql) => (await query(sql)).rows,
    /** The notices so far, as the user would read them. */
    notices: () =>
      driver
        .caveats()
        .map(({ location, message, hint }) => `${basename(location.file)}:${location.line ?? ''} ${message} ${hint}`)
        .join('\n'),
    describe: (...relations) => driver.catalog.describe(query, relations),
    list: (within) => driver.catalog.list(query, within),
  };
}

export async function faultOf(promise) {
  const outcome = await promise.catch((error) => error);
  if (outcome instanceof WarehouseError) return outcome;
  throw new Error(`Expected an error, and got ${outcome instanceof Error ? outcome.stack : JSON.stringify(outcome)}`);
}

/** The file `name` as table `t`, read with these options. */
export async function fileTable(name, content, options = {}) {
  const folder = tempProject({ [name]: content });
  const session = await connect(configure(folder, { files: { t: { path: name, ...options } } }));
  return {
    ...session,
    all: () => session.rows('from t'),
    types: async () => (await session.describe({ name: 't' }))[0].columns.map(({ name, type }) => `${name} ${type}`),
    /** The error as the user would read it. */
    async errorText(sql = 'from t') {
      const { kind, location, message, hint } = await faultOf(session.rows(sql));
      return `${kind} ${basename(location?.file ?? '')}:${location?.line ?? ''} ${message} ${hint}`;
    },
  };
}
