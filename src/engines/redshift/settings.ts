/** Reads and validates the settings of a Redshift warehouse: its server, TLS and the session's parameters. */
import { DqError, suggestOrList } from '../../support/index.js';
import type { SettingsContext } from '../../warehouse/index.js';
import {
  hostAndPort,
  readPort,
  readServerSettings,
  registerPassword,
  registerPasswordInUser,
  resolvePath,
} from '../../warehouse/index.js';
import type { Fields } from '../../yaml/index.js';
import { type PostgresSettings, SSL_MODES, toPostgresZone } from '../postgres/index.js';
import { type IamSettings, readIamSettings } from './iam-settings.js';

const METHODS = ['database', 'iam', 'iam_role'] as const;

/** Accepted and ignored: they affect how dbt writes or retries, or nothing that dq needs to know. */
const UNUSED_KEYS = [
  ...['autocommit', 'ra3_node', 'datasharing', 'retry_all', 'allow_concurrent_drops', 'drop_without_cascade'],
  ...['serverless_acct_id', 'tcp_keepalive_interval', 'tcp_keepalive_count'],
];

export interface RedshiftSettings {
  /** With `iam`, its user and password are replaced by the temporary ones. */
  readonly server: PostgresSettings;
  readonly schema?: string;
  readonly role?: string;
  /** Without them, a query's transaction is still rolled back. */
  readonly usesReadOnlyTransactions: boolean;
  readonly iam?: IamSettings;
}

export function readRedshiftSettings(fields: Fields, context: SettingsContext): RedshiftSettings {
  for (const key of UNUSED_KEYS) fields.node(key);
  const method = readMethod(fields);
  const host = fields.requiredText('host') ?? '';
  const port = readPort(fields, 5439);
  const database = fields.requiredText('dbname', 'database') ?? '';
  const schema = fields.text('schema') || undefined;
  const user = method === 'iam_role' ? fields.text('user') : fields.requiredText('user');
  const password = fields.text('password', 'pass');
  registerPasswordInUser(user);
  registerPassword(password, [user, database, schema, host, 'redshift']);
  return {
    schema,
    role: fields.text('role') || undefined,
    usesReadOnlyTransactions: fields.boolean('read_only_transactions') ?? true,
    iam: method === 'database' ? undefined : readIamSettings(fields, method, host, context.env ?? process.env),
    server: {
      ...{ host, port, database, user: user ?? '', password },
      ...readTls(fields, context.baseDir),
      address: `${user ? `${user}@` : ''}${hostAndPort(host, port)}/${database}`,
      applicationName: 'dq',
      keepAlive: fields.boolean('tcp_keepalive') ?? true,
      keepAliveSeconds: fields.count('tcp_keepalive_idle') || undefined,
      channelBinding: 'disable',
      authMethods: ['password', 'md5', 'scram-sha-256', 'none'],
      session: readSessionParameters(fields, context),
    },
  };
}

function readMethod(fields: Fields): (typeof METHODS)[number] {
  const written = fields.text('method') || 'database';
  const method = METHODS.find((known) => known === written);
  if (method) return method;
  const isIdentityCenter = written.endsWith('_identity_center');
  throw new DqError(`dq cannot sign in to Redshift with "method: ${written}".`, {
    code: isIdentityCenter ? 'unsupported' : 'invalid_setting',
    location: fields.locationOf('method'),
    hint: isIdentityCenter
      ? 'Run "aws sso login", and use "method: iam_role" with that profile as "iam_profile".'
      : suggestOrList(written, METHODS),
  });
}

/** As in dbt-redshift, every mode but `disable` demands TLS and a certificate from a trusted authority. */
function readTls(
  fields: Fields,
  baseDir: string,
): Pick<PostgresSettings, 'sslmode' | 'sslrootcert' | 'sslnegotiation'> {
  const mode = fields.choice('sslmode', SSL_MODES);
  const root = fields.text('sslrootcert') || 'system';
  return {
    sslmode: mode === 'disable' || mode === 'verify-full' ? mode : 'verify-ca',
    sslrootcert: root === 'system' ? root : resolvePath(root, baseDir),
    sslnegotiation: 'postgres',
  };
}

function readSessionParameters(fields: Fields, { timezone, isSchemaRedirected }: SettingsContext): Map<string, string> {
  const session = readServerSettings(fields);
  const searchPath = fields.text('search_path') || session.get('search_path');
  const fixed = {
    timezone: toPostgresZone(timezone),
    datestyle: 'ISO',
    // Redshift's maximum, which is enough to tell any two 64-bit floats apart.
    extra_float_digits: '2',
    search_path: isSchemaRedirected ? `"${fields.text('schema')}", ${searchPath ?? '$user, public'}` : searchPath,
    query_group: fields.text('query_group'),
  };
  for (const [name, value] of Object.entries(fixed)) if (value) session.set(name, value);
  return session;
}
