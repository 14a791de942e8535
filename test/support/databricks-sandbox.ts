import { databricksDialect } from '../../src/engines/databricks/dialect.js';
import { databricksEngine } from '../../src/engines/databricks/engine.js';
import { tokenize } from '../../src/warehouse/tokenizer.js';
import { DatabricksStandIn } from '../databricks-stand-in/server.js';
import { freshName, openerOf, openFields, type ProfileFields, type Sandbox, type TestEngine } from './sandbox.js';

/** Names a real SQL warehouse, and a catalog in which the account may create schemas. */
const REAL_URL = process.env.DQ_TEST_DATABRICKS_URL;

export interface DatabricksSandbox extends Sandbox {
  readonly url: string;
  /** Absent on a real warehouse. It runs in this process, so start `dq` with `runDq` and never synchronously. */
  readonly standIn?: DatabricksStandIn;
  readonly openWith: ReturnType<typeof openerOf>['openWith'];
}

/** Databricks' spelling of test data that is written for every engine. Keys are dropped, since none is enforced. */
const RESPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/\bvarchar\b(?!\()|(?<=\w )(text|json|time(?! zone))\b/gi, 'string'],
  [/\b(double precision|float8)\b/gi, 'double'],
  [/\bfloat4\b/gi, 'float'],
  [/\b(timestamp|datetime)\b(\(\d\))?(?! with )/gi, 'timestamp_ntz'],
  [/\b(timestamptz|timestamp with time zone)\b(\(\d\))?/gi, 'timestamp'],
  [/\b(timestamp(_ntz)?|date) null\b/gi, '$1'],
  [/,\s*(primary key|unique|foreign key) ?\([^)]*\)| unique\b| references [\w.]+ ?\([^)]*\)/gi, ''],
  [/ primary key\b/gi, ' not null'],
];

function respell(sql: string): string {
  const quoted: string[] = [];
  const code = tokenize(sql, databricksDialect.syntax)
    .map(({ kind, text }) => (kind === 'string' || kind === 'quoted' ? `\0${quoted.push(text) - 1}\0` : text))
    .join('');
  const respelled = RESPELLINGS.reduce((text, [from, to]) => text.replace(from, to), code);
  return respelled.replace(/\0(\d+)\0/g, (_, at) => quoted[at].replace(/^"(.*)"$/, '`$1`'));
}

export const databricksTestEngine = {
  name: 'databricks',
  async createSandbox(): Promise<DatabricksSandbox> {
    const standIn = REAL_URL ? undefined : await DatabricksStandIn.start();
    const account = standIn?.fields ?? { type: 'databricks', ...databricksEngine.parseUrl(String(REAL_URL)) };
    const schema = freshName();
    const fields = { ...account, schema };
    const owner = openFields(account, { allowWrites: true });
    await owner.write(`create schema ${schema}`);
    const writer = openFields(fields, { allowWrites: true });
    const { open, openWith, closeAll } = openerOf(fields);
    return {
      engine: 'databricks',
      schema,
      fields,
      url: urlOf(fields),
      standIn,
      network: standIn && {
        server: { host: '127.0.0.1', port: Number(new URL(standIn.origin).port) },
        fieldsAt: ({ host, port }) => ({ host: `http://${host}:${port}` }),
        async slowCondition() {
          const stalled = () =>
            [...standIn.statements.values()].filter((one) => one.resume && one.status.state === 'RUNNING');
          return {
            condition: "'dq_endless' = ''",
            async letGo() {
              standIn.endless = undefined;
              for (const statement of stalled()) statement.resume?.();
            },
            running: async () => stalled().length,
          };
        },
      },
      async run(sql) {
        await writer.write(respell(sql));
      },
      open,
      openWith,
      async drop() {
        await closeAll();
        if (!standIn) await owner.write(`drop schema if exists ${schema} cascade`);
        await Promise.all([owner.close(), writer.close()]);
        await standIn?.stop();
      },
    };
  },
} satisfies TestEngine;

function urlOf({ type, ...rest }: ProfileFields): string {
  const parameters = Object.entries(rest).map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`);
  return `${type}://?${parameters.join('&')}`;
}
