import { RedshiftStandIn } from '../redshift-stand-in/server.js';
import { startPostgres } from './postgres-server.js';
import { freshName, openerOf, type Sandbox, type TestEngine } from './sandbox.js';
import { LOOPBACK, type ServerAddress, urlOf } from './server.js';
import { SlowQuery } from './slow-query.js';

// Without this, AWS's library may look for a metadata server.
process.env.AWS_EC2_METADATA_DISABLED = 'true';

export interface RedshiftSandbox extends Sandbox {
  readonly url: string;
  /** It runs in this process, so start `dq` with `runDq` and never synchronously. */
  readonly standIn: RedshiftStandIn;
  readonly openWith: ReturnType<typeof openerOf>['openWith'];
}

/** Each sandbox is a database on `shared`, or else on a Postgres of its own. */
export function redshiftTestEngine(shared?: ServerAddress) {
  return {
    name: 'redshift',
    async createSandbox(): Promise<RedshiftSandbox> {
      const own = shared ? undefined : await startPostgres();
      const postgres = (shared ?? own) as ServerAddress;
      const standIn = await RedshiftStandIn.start(postgres);
      const schema = freshName();
      await standIn.execute(`create schema ${schema}`);
      const address = { host: LOOPBACK, port: standIn.port, user: postgres.user, password: postgres.password };
      const fields = { type: 'redshift', ...address, dbname: standIn.database, schema, sslmode: 'disable' };
      const { open, openWith, closeAll } = openerOf(fields);
      const select = (sql: string) => standIn.execute(sql);
      const sandbox: RedshiftSandbox = {
        engine: 'redshift',
        schema,
        fields,
        url: `${urlOf('redshift', address, standIn.database)}?schema=${schema}&sslmode=disable`,
        standIn,
        network: { server: address, slowCondition: () => SlowQuery.on({ ...sandbox, select }) },
        async run(sql) {
          // In the role of a replica, Postgres does not enforce foreign keys.
          await standIn.execute(`set search_path = ${schema}, public; set session_replication_role = replica`, sql);
        },
        open,
        openWith,
        async drop() {
          await closeAll();
          await standIn.stop();
          await own?.stop();
        },
      };
      return sandbox;
    },
  } satisfies TestEngine;
}
