import { fork } from 'node:child_process';
import { freshName, openerOf, openFields, type ProfileFields, type Sandbox, type TestEngine } from './sandbox.js';

/** SQL for `run` that starts with this is sent as it is, so a column is Nullable only if its type says so. */
export const PLAIN_COLUMNS = '/* plain columns */';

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
    .replace(/(?<=drop database .*) cascade\b/gi, '')
    .replace(/(?<=create table [^;]*)( not null)? primary key(?=[,)])/gi, ' not null')
    .replace(/(?<=create table [^;]*) unique(?=[,)])/gi, '')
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
    const { open, openWith, closeAll } = openerOf(fields);
    const writer = openWith({ custom_settings }, { allowWrites: true });
    const plainWriter = open({ allowWrites: true });
    return {
      engine: 'clickhouse',
      schema,
      fields,
      url: `clickhouse://dq:${server.password}@127.0.0.1:${server.port}/${schema}`,
      network: {
        server: { host: String(server.host), port: Number(server.port) },
        async slowCondition() {
          const mark = freshName('slow');
          const pause = (steps: number) =>
            plainWriter.write(
              `create or replace view pause as select sleepEachRow(0.1) as slept from numbers(${steps}) settings max_block_size = 1`,
            );
          await pause(600);
          const copies = `select 1 from system.processes where query like '%${mark}%' and query not like '%system.processes%'`;
          return {
            condition: `(select toString(sum(slept)) from ${schema}.pause) = '${mark}'`,
            letGo: async () => void (await pause(0)),
            running: async () => (await writer.query(copies)).rows.length,
          };
        },
      },
      async run(sql) {
        await (sql.startsWith(PLAIN_COLUMNS) ? plainWriter.write(sql) : writer.write(respell(sql)));
      },
      open,
      async drop() {
        await writer.write(`drop database if exists ${schema}`).finally(closeAll);
      },
    };
  },
} satisfies TestEngine;

/** Gives a plain type to each Nullable column that holds no NULL, and returns how many there were. */
export async function withoutNeedlessNullable(sandbox: Sandbox): Promise<number> {
  const warehouse = sandbox.open();
  const relations = (await warehouse.list({ schema: sandbox.schema })).map(({ relation }) => relation);
  let changed = 0;
  for (const { relation, columns } of (await warehouse.describe(relations)).flatMap((table) => table ?? [])) {
    const hasNulls = columns.map(({ name }) => `countIf(isNull(${name})) > 0 as has_${name}`);
    const [flags = []] = (await warehouse.query(`select ${hasNulls} from ${relation.name}`)).rows;
    const values = columns.map(({ name }, at) => (flags[at] === '0' ? `assumeNotNull(${name}) as ${name}` : name));
    changed += flags.filter((flag) => flag === '0').length;
    await sandbox.run(
      `${PLAIN_COLUMNS}create or replace table ${relation.name} as select ${values} from ${relation.name}`,
    );
  }
  return changed;
}
