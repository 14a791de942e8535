import { fork } from 'node:child_process';
import { freshName, openerOf, openFields, type ProfileFields, type Sandbox, type TestEngine } from './sandbox.js';

let account: Promise<ProfileFields> | undefined;

/** Starts the engine once for this process. Its zone is not UTC, so that SQL which depends on that goes wrong. */
function startServer(): Promise<ProfileFields> {
  const env = { ...process.env, TZ: 'Asia/Tokyo', UV_THREADPOOL_SIZE: '32' };
  const child = fork(new URL('../clickhouse-stand-in/server.js', import.meta.url), {
    env,
    execArgv: [],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  return new Promise((resolve, reject) => {
    child.once('exit', () => reject(new Error('chdb did not start. `npm test` installs it.')));
    child.once('message', (listening: ProfileFields) => {
      child.unref();
      child.channel?.unref();
      resolve({ type: 'clickhouse', host: '127.0.0.1', user: 'dq', ...listening });
    });
  });
}

/** The standard SQL of the shared fixtures, where ClickHouse would refuse it or store other values. */
function respell(sql: string): string {
  return sql
    .replace(/\b(create|drop) schema\b/gi, '$1 database')
    .replace(/\bcurrent_timestamp\b(\(\d?\))?/gi, 'now64(6)')
    .replace(/\b(timestamptz|timestamp with time zone)\b(?! ')/gi, "DateTime64(6, 'UTC')")
    .replace(/(?<=\w[`"]? )(timestamp|datetime)(\(\d\))?(?=[,)]| null| not null)/g, 'DateTime64(6)')
    .replace(/(?<=\w[`"]? )date(?=[,)]| null| not null)/g, 'Date32');
}

export const clickhouseTestEngine = {
  name: 'clickhouse',
  async createSandbox(): Promise<Sandbox> {
    account ??= startServer();
    const server = await account;
    const schema = freshName();
    const fields = { ...server, schema };
    const creator = openFields(server, { allowWrites: true });
    await creator.write(`create database ${schema}`).finally(() => creator.close());
    // As in standard SQL, a column is Nullable unless it says `not null`.
    const custom_settings = { data_type_default_nullable: 1 };
    const writer = openFields({ ...fields, custom_settings }, { allowWrites: true });
    const { open, closeAll } = openerOf(fields);
    return {
      engine: 'clickhouse',
      schema,
      fields,
      url: `clickhouse://dq:${server.password}@127.0.0.1:${server.port}/${schema}`,
      async run(sql) {
        await writer.write(respell(sql));
      },
      open,
      async drop() {
        await closeAll();
        await writer.write(`drop database if exists ${schema}`).finally(() => writer.close());
      },
    };
  },
} satisfies TestEngine;
