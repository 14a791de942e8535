import { bigqueryDialect } from '../../src/engines/bigquery/dialect.js';
import { tokenize } from '../../src/warehouse/tokenizer.js';
import { BigqueryStandIn } from '../bigquery-stand-in/server.js';
import { freshName, openerOf, type Sandbox, type TestEngine } from './sandbox.js';

// Without this, Google's sign-in library may look for a metadata server.
process.env.METADATA_SERVER_DETECTION = 'none';

export interface BigquerySandbox extends Sandbox {
  readonly url: string;
  /** It runs in this process, so start `dq` with `runDq` and never synchronously. */
  readonly standIn: BigqueryStandIn;
  readonly openWith: ReturnType<typeof openerOf>['openWith'];
}

/** BigQuery's spelling of the types and intervals in test data that is written for every engine. */
const RESPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/\b(var)?char\b|(?<=\w )text\b/gi, 'string'],
  [/\bdouble( precision)?\b|(?<=\w )(real|float[48]?)\b/gi, 'float64'],
  [/\b(timestamptz|timestamp with time zone)\b/gi, 'timestamp'],
  [/\b(timestamp|datetime|time)\(\d\)/gi, '$1'],
  [/\bdecimal(?=\((3\d, ?0|\d+, ?\d\d)\))/gi, 'bignumeric'],
];

/** Also turns `''` and raw line ends in a string into escapes. */
function respell(sql: string): string {
  const strings: string[] = [];
  const syntax = { ...bigqueryDialect.syntax, tripleQuotes: false };
  const code = tokenize(sql.replace(/\binterval '(-?\d+)' (\w+)/gi, 'interval $1 $2'), syntax)
    .map(({ kind, text }) => (kind === 'string' || kind === 'quoted' ? `\0${strings.push(text) - 1}\0` : text))
    .join('');
  const escaped = strings.map((text) => {
    const inner = text
      .slice(1, -1)
      .replace(/\\.|''|\n|\r/gs, (found) => ({ "''": "\\'", '\n': '\\n', '\r': '\\r' })[found] ?? found);
    return text[0] + inner + text[0];
  });
  return RESPELLINGS.reduce((text, [from, to]) => text.replace(from, to), code).replace(
    /\0(\d+)\0/g,
    (_, at) => escaped[at],
  );
}

export const bigqueryTestEngine = {
  name: 'bigquery',
  async createSandbox(): Promise<BigquerySandbox> {
    const standIn = await BigqueryStandIn.start();
    const { endpoint, token, database } = standIn;
    const schema = freshName();
    database.datasets.add(schema);
    const fields = {
      type: 'bigquery',
      method: 'oauth-secrets',
      token,
      api_endpoint: endpoint,
      project: database.project,
      schema,
    };
    const { open, openWith, closeAll } = openerOf(fields);
    return {
      engine: 'bigquery',
      schema,
      fields,
      url: `bigquery://${database.project}/${schema}?token=${token}&api_endpoint=${encodeURIComponent(endpoint)}`,
      standIn,
      network: {
        server: { host: '127.0.0.1', port: Number(new URL(endpoint).port) },
        fieldsAt: ({ host, port }) => ({ api_endpoint: `http://${host}:${port}` }),
        async slowCondition() {
          standIn.stalls = /dq_slow/;
          return {
            condition: "'dq_slow' = ''",
            async letGo() {
              standIn.stalls = undefined;
              for (const job of standIn.running) job.resume?.();
            },
            running: async () => standIn.running.filter(({ sql }) => sql.includes('dq_slow')).length,
          };
        },
      },
      async run(sql) {
        await standIn.execute(respell(sql), { defaultDataset: schema });
      },
      open,
      openWith,
      async drop() {
        await closeAll();
        await standIn.stop();
      },
    };
  },
} satisfies TestEngine;
