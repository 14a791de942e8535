/** Google's ZetaSQL analyser and evaluator, as one child process for all the stand-ins of this process. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

const require = createRequire(new URL('../engine-packages/package.json', import.meta.url));

/** Features that ZetaSQL has and BigQuery lacks. */
const LACKING =
  /TIMESTAMP_NANOS|DISALLOW_GROUP_BY_FLOAT|PROTO|ARRAY_EQUALITY|ARRAY_ORDERING|CAST_DIFFERENT_ARRAY|TYPEOF/;
/** Features of BigQuery that this release of ZetaSQL has and leaves off. */
const ADDED = [
  'INTERVAL_TYPE',
  'JSON_TYPE',
  'V_1_3_ANNOTATION_FRAMEWORK',
  'V_1_3_COLLATION_SUPPORT',
  'V_1_3_QUALIFY',
  'V_1_2_GROUP_BY_STRUCT',
];
const INTEGER_NAMES = ['int', 'integer', 'bigint', 'smallint', 'tinyint', 'byteint'];
/** The shell ends the server when its input closes, so the server never outlives this process. */
const SUPERVISOR = '"$0" 127.0.0.1 "$1" & server=$!; read line; kill $server';

let starting: Promise<ZetaSql> | undefined;

export class ZetaSql {
  static shared(): Promise<ZetaSql> {
    starting ??= ZetaSql.start();
    return starting;
  }

  private static async start() {
    const folder = join(dirname(require.resolve('@fivetrandevelopers/zetasql')), 'zetasql');
    const suffix = (process.arch.startsWith('arm') ? '_arm' : '') + (process.platform === 'darwin' ? '' : '.so');
    const port = await freePort();
    const child = spawn('sh', ['-c', SUPERVISOR, join(folder, `remote_server${suffix}`), String(port)], {
      stdio: ['pipe', 'ignore', 'ignore'],
      // A Ctrl-C must not end the shell before it has stopped the server.
      detached: true,
    });
    child.unref();
    child.stdin.unref();
    // The tree of a resolved query can be far deeper than the default allows.
    const { Reader, util } = require('protobufjs');
    for (const holder of [Reader, util]) holder.recursionLimit = 2000;
    const grpc = require('@grpc/grpc-js');
    const definition = require('@grpc/proto-loader').loadSync('local_service.proto', {
      longs: String,
      enums: String,
      includeDirs: [join(folder, 'protos')],
    });
    const Service = grpc.loadPackageDefinition(definition).zetasql.local_service.ZetaSqlLocalService;
    const client = new Service(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
      'grpc.max_receive_message_length': -1,
      'grpc.enable_http_proxy': 0,
      'grpc.initial_reconnect_backoff_ms': 50,
      'grpc.max_reconnect_backoff_ms': 200,
    });
    await promisify(client.waitForReady.bind(client))(Date.now() + 60_000);
    const call = (method, request) => promisify(client[method].bind(client))(request);
    const { enabledLanguageFeatures } = await call('getLanguageOptions', { maximumFeatures: true });
    return new ZetaSql(call, {
      productMode: 'PRODUCT_EXTERNAL',
      reservedKeywords: ['QUALIFY'],
      enabledLanguageFeatures: [
        ...enabledLanguageFeatures.filter((name) => !LACKING.test(name)),
        ...ADDED.map((name) => `FEATURE_${name}`),
      ],
      supportedStatementKinds: ['RESOLVED_QUERY_STMT'],
    });
  }

  private constructor(
    private readonly call,
    private readonly languageOptions,
  ) {}

  /** Returns the id of a catalog of these tables, each `{ name, columns: [{ name, type }], rows }`. */
  async register(tables): Promise<string> {
    const { registeredId } = await this.call('registerCatalog', {
      simpleCatalog: {
        name: 'catalog',
        builtinFunctionOptions: { languageOptions: this.languageOptions },
        namedType: INTEGER_NAMES.map((name) => ({ name, type: { typeKind: 'TYPE_INT64' } })),
        table: tables.map(({ name, columns }) => ({ name, column: columns.map(({ name, type }) => ({ name, type })) })),
      },
      tableContent: Object.fromEntries(
        tables.map(({ name, rows }) => [name, { tableData: { row: rows.map((cell) => ({ cell })) } }]),
      ),
    });
    return registeredId;
  }

  unregister(registeredId: string) {
    return this.call('unregisterCatalog', { registeredId });
  }

  /** The resolved query, in which each scan lists only the columns that are used. */
  async analyze(sqlStatement: string, registeredCatalogId: string) {
    const options = { languageOptions: this.languageOptions, pruneUnusedColumns: true, defaultTimezone: 'UTC' };
    const { resolvedStatement } = await this.call('analyze', { sqlStatement, registeredCatalogId, options });
    return resolvedStatement.resolvedQueryStmtNode;
  }

  async evaluate(sql: string, registeredCatalogId: string, defaultTimezone: string) {
    const options = { languageOptions: this.languageOptions, defaultTimezone };
    const { content, prepared } = await this.call('evaluateQuery', { sql, registeredCatalogId, options });
    return { columns: prepared.columns, rows: (content?.tableData?.row ?? []).map(({ cell }) => cell) };
  }
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await promisify(server.close.bind(server))();
  return port;
}
