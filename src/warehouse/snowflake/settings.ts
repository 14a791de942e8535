import { DqError } from '../../support/errors.js';
import { registerSecret } from '../../support/secrets.js';
import type { Fields } from '../../yaml/fields.js';
import type { JsonValue } from '../../yaml/nodes.js';
import type { SettingsContext } from '../engine.js';
import { type Credentials, optionalText, readCredentials } from './credentials.js';

export interface SnowflakeSettings {
  readonly account: string;
  /** Scheme, host and port of the service. */
  readonly origin: string;
  readonly user?: string;
  readonly credentials: Credentials;
  readonly role?: string;
  readonly warehouse?: string;
  readonly database?: string;
  readonly schema?: string;
  readonly queryTag?: string;
  readonly keepAlive?: boolean;
  readonly proxy?: { readonly host: string; readonly port: number };
  readonly timezone: string;
}

/** Fields of dbt-snowflake that tune its Python driver, and mean nothing here. */
const IGNORED_FIELDS = [
  'insecure_mode',
  'platform_detection_timeout_seconds',
  'retry_all',
  'retry_on_database_errors',
  'reuse_connections',
  's3_stage_vpce_dns_name',
];

const HOST_NAME = /^\w[\w-]*(\.\w[\w-]*)*$/;
const SERVICE_DOMAIN = /\.snowflakecomputing\.(com|cn)$/i;
const LONGEST_QUERY_TAG = 2000;

export function readSettings(fields: Fields, context: SettingsContext): SnowflakeSettings {
  const account = readAccount(fields);
  const user = optionalText(fields, 'user', 'username');
  const queryTag = optionalText(fields, 'query_tag');
  if (queryTag && queryTag.length > LONGEST_QUERY_TAG) {
    fields.problems.add(`"query_tag" is over ${LONGEST_QUERY_TAG} characters.`, fields.locationOf('query_tag'));
  }
  for (const name of IGNORED_FIELDS) fields.node(name);
  return {
    account,
    origin: readOrigin(fields, account),
    user,
    credentials: readCredentials(fields, user, context.baseDir),
    role: optionalText(fields, 'role'),
    warehouse: optionalText(fields, 'warehouse'),
    database: optionalText(fields, 'database'),
    schema: optionalText(fields, 'schema'),
    queryTag,
    keepAlive: fields.boolean('client_session_keep_alive'),
    proxy: readProxy(fields),
    timezone: context.timezone,
  };
}

/** `snowflake://user:password@account/database/schema?warehouse=…`, where any other field may be a parameter too. */
export function fieldsOfUrl(text: string): Record<string, JsonValue> {
  try {
    const url = new URL(text);
    const [database, schema, ...rest] = url.pathname.replace(/^\/|\/$/g, '').split('/');
    if (rest.length > 0 || url.hash) throw new RangeError('more than a database and a schema');
    registerSecret(url.password);
    const parts = { account: url.hostname, port: url.port, user: url.username, password: url.password };
    const given = Object.entries({ ...parts, database, schema }).flatMap(([name, value]) =>
      value ? [[name, decodeURIComponent(value)]] : [],
    );
    // A plus sign is a digit of base64 in a key or a token, and not a space.
    const parameters = new URLSearchParams(url.search.replaceAll('+', '%2B'));
    return Object.fromEntries([...given, ...parameters]);
  } catch {
    // No cause is kept: it would quote the URL.
    throw new DqError('This is not a valid Snowflake URL.', {
      hint: 'The form is snowflake://USER@ACCOUNT/DATABASE/SCHEMA?warehouse=NAME, with any password after "USER:". Percent-encode / ? # % in it.',
    });
  }
}

function readAccount(fields: Fields): string {
  const account = fields.requiredText('account');
  if (account !== undefined && !HOST_NAME.test(account)) {
    fields.problems.add(
      '"account" must be an account identifier.',
      fields.locationOf('account'),
      'Write it as in myorg-myaccount or xy12345.eu-central-1, with no https:// before it.',
    );
  }
  return (account ?? '').replace(SERVICE_DOMAIN, '').replaceAll('_', '-');
}

function readOrigin(fields: Fields, account: string): string {
  const host = optionalText(fields, 'host');
  if (host && !HOST_NAME.test(host)) {
    fields.problems.add('"host" must be a host name, with no scheme or port.', fields.locationOf('host'));
  }
  const port = readPort(fields, 'port');
  const protocol = fields.choice('protocol', ['https', 'http']) ?? 'https';
  const domain = /\.cn-/i.test(account) ? 'snowflakecomputing.cn' : 'snowflakecomputing.com';
  // Accounts in the first region have no region in their address.
  const ownHost = `${account.replace(/\.us-west-2$/i, '')}.${domain}`;
  return `${protocol}://${host ?? ownHost}${port ? `:${port}` : ''}`;
}

function readProxy(fields: Fields): SnowflakeSettings['proxy'] {
  const host = optionalText(fields, 'proxy_host');
  const port = readPort(fields, 'proxy_port');
  if (host && port) return { host, port };
  if (host || port) fields.problems.add('"proxy_host" and "proxy_port" go together.', fields.location);
  return undefined;
}

function readPort(fields: Fields, name: string): number | undefined {
  const port = fields.count(name);
  if (port && port > 65535) fields.problems.add(`"${name}" must be at most 65535.`, fields.locationOf(name));
  return port;
}
