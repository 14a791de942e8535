import { snowflakeEngine } from '../../src/engines/snowflake/engine.js';

import { StandIn } from '../snowflake-stand-in/server.js';
import { freshName, openerOf, openFields, type ProfileFields, type Sandbox, type TestEngine } from './sandbox.js';

/** Names a real account, and a database in which its role may create schemas. */
const REAL_URL = process.env.DQ_TEST_SNOWFLAKE_URL;

export interface SnowflakeSandbox extends Sandbox {
  readonly url: string;
  /** Absent on a real account. It runs in this process, so start `dq` with `runDq` and never synchronously. */
  readonly standIn?: StandIn;
}

export const snowflakeTestEngine = {
  name: 'snowflake',
  async createSandbox(): Promise<SnowflakeSandbox> {
    const standIn = REAL_URL ? undefined : await StandIn.start();
    const account = standIn?.fields ?? { type: 'snowflake', ...snowflakeEngine.parseUrl(String(REAL_URL)) };
    // In capitals, it names the schema both with quotes and without.
    const schema = freshName().toUpperCase();
    const fields = { ...account, schema };
    const creator = openFields(account, { allowWrites: true });
    await creator.write(`create schema ${schema}`).finally(() => creator.close());
    const writer = openFields(fields, { allowWrites: true });
    const { open, closeAll } = openerOf(fields);
    return {
      engine: 'snowflake',
      schema,
      fields,
      url: urlOf(fields),
      standIn,
      network: standIn && {
        server: standIn.fields,
        async slowCondition() {
          const { queries } = standIn;
          let resume = () => {};
          const until = new Promise<void>((resolve) => {
            resume = resolve;
          });
          queries.stall = { pattern: /dq_slow/, until };
          return { condition: "'dq_slow' = ''", letGo: async () => resume(), running: async () => queries.stalled };
        },
      },
      async run(sql) {
        await writer.write(sql.replace(/\binterval '(\d+)' (\w+)/gi, "interval '$1 $2'"));
      },
      open,
      async drop() {
        await closeAll();
        if (!standIn) await writer.write(`drop schema if exists ${schema} cascade`);
        await writer.close();
        await standIn?.stop();
      },
    };
  },
} satisfies TestEngine;

function urlOf({ type, account, ...rest }: ProfileFields): string {
  const parameters = Object.entries(rest).map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`);
  return `${type}://${account}?${parameters.join('&')}`;
}
