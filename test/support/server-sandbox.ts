import type { Warehouse } from '../../src/warehouse/warehouse.js';
import { runOnMysql } from './mariadb-server.js';
import { runOnPostgres } from './postgres-server.js';
import { freshName, openerOf, type ProfileFields, type Sandbox, type TestEngine } from './sandbox.js';
import { type ServerAddress, urlOf } from './server.js';
import { SlowQuery } from './slow-query.js';

export interface ServerSandbox extends Sandbox {
  readonly url: string;
  /** As `run`, for one query whose rows are wanted. dq plays no part in it. */
  select(sql: string): Promise<unknown[][]>;
  /** As `open`, with some fields changed: another user, a proxy's port. */
  openWith(fields: ProfileFields, options?: Parameters<Sandbox['open']>[0]): Warehouse;
}

/** An engine that is reached over TCP. */
export interface ServerEngine extends TestEngine {
  readonly name: 'postgres' | 'mysql';
  readonly server: ServerAddress;
  createSandbox(): Promise<ServerSandbox>;
}

export function postgresTestEngine(server: ServerAddress): ServerEngine {
  return serverEngine('postgres', server, (schema) => ({
    fields: { dbname: 'postgres' },
    url: `${urlOf('postgres', server, 'postgres')}?schema=${schema}`,
    create: () => runOnPostgres(server, `create schema ${schema}`),
    select: (sql) => runOnPostgres(server, `set search_path = ${schema}, public`, sql),
    drop: () => runOnPostgres(server, `drop schema if exists ${schema} cascade`),
  }));
}

export function mysqlTestEngine(server: ServerAddress): ServerEngine {
  return serverEngine('mysql', server, (schema) => ({
    fields: {},
    url: urlOf('mysql', server, schema),
    create: () => runOnMysql(server, `create schema ${schema}`),
    select: (sql) => runOnMysql(server, `use ${schema}`, sql),
    drop: () => runOnMysql(server, `drop schema if exists ${schema}`),
  }));
}

interface SchemaAccess {
  readonly fields: ProfileFields;
  readonly url: string;
  create(): Promise<unknown>;
  select(sql: string): Promise<unknown[][]>;
  drop(): Promise<unknown>;
}

function serverEngine(
  name: ServerEngine['name'],
  server: ServerAddress,
  accessTo: (schema: string) => SchemaAccess,
): ServerEngine {
  const { host, port, user, password } = server;
  return {
    name,
    server,
    async createSandbox() {
      const schema = freshName();
      const access = accessTo(schema);
      const fields = { type: name, host, port, user, password, schema, ...access.fields };
      const { open, openWith, closeAll } = openerOf(fields);
      await access.create();
      const sandbox: ServerSandbox = {
        engine: name,
        schema,
        fields,
        url: access.url,
        network: { server, slowCondition: () => SlowQuery.on(sandbox) },
        select: access.select,
        openWith,
        open,
        async run(sql) {
          await access.select(sql);
        },
        async drop() {
          await closeAll();
          await access.drop();
        },
      };
      return sandbox;
    },
  };
}
