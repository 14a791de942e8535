/** Reads and validates the settings of a Snowflake warehouse, from its fields or its URL. */

import { DqError } from '../../support/index.js';
import type { SettingsContext, SignInPolicy } from '../../warehouse/index.js';
import {
  offsetToZoneName,
  parseServerUrl,
  readPort,
  registerPasswordInUser,
  UTC_OFFSET,
} from '../../warehouse/index.js';
import type { Fields, JsonValue } from '../../yaml/index.js';
import { type Credentials, nonEmptyText, readCredentials } from './credentials.js';

export interface SnowflakeSettings {
  readonly account: string;
  /** Scheme, host and port of the service. */
  readonly origin: string;
  /** For messages. */
  readonly address: string;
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
  readonly signIn: SignInPolicy;
  /** The private address of the storage that large results come from. */
  readonly stageHost?: string;
}

/** Fields of dbt-snowflake that tune its Python driver, and mean nothing here. */
const IGNORED_FIELDS = [
  'insecure_mode',
  'platform_detection_timeout_seconds',
  'retry_all',
  'retry_on_database_errors',
  'reuse_connections',
];

const HOST_NAME = /^\w[\w-]*(\.\w[\w-]*)*$/;
const SERVICE_DOMAIN = /\.snowflakecomputing\.(com|cn)$/i;
const MAX_QUERY_TAG_LENGTH = 2000;

export function readSnowflakeSettings(fields: Fields, context: SettingsContext): SnowflakeSettings {
  const account = readAccount(fields);
  const user = nonEmptyText(fields, 'user', 'username');
  registerPasswordInUser(user);
  const queryTag = nonEmptyText(fields, 'query_tag');
  if (queryTag && queryTag.length > MAX_QUERY_TAG_LENGTH) {
    fields.problems.add(`"query_tag" is over ${MAX_QUERY_TAG_LENGTH} characters.`, fields.locationOf('query_tag'));
  }
  for (const name of IGNORED_FIELDS) fields.node(name);
  const origin = readOrigin(fields, account);
  const database = nonEmptyText(fields, 'database');
  const credentials = readCredentials(fields, user, context.baseDir);
  return {
    account,
    origin,
    address: `${user ? `${user}@` : ''}${origin.replace(/^\w+:\/\//, '')}${database ? `/${database}` : ''}`,
    user,
    credentials,
    role: nonEmptyText(fields, 'role'),
    warehouse: nonEmptyText(fields, 'warehouse'),
    database,
    schema: nonEmptyText(fields, 'schema'),
    queryTag,
    keepAlive: fields.boolean('client_session_keep_alive'),
    proxy: readProxy(fields),
    timezone: zoneName(fields, context.timezone),
    signIn: readSignInPolicy(fields, credentials, context),
    stageHost: nonEmptyText(fields, 's3_stage_vpce_dns_name'),
  };
}

/** To dbt-snowflake, `connect_timeout` is the pause between tries. In `dq.yml` it is the deadline, as on any engine. */
function readSignInPolicy(fields: Fields, { method }: Credentials, { isDbtProfile }: SettingsContext): SignInPolicy {
  const connectTimeout = fields.number('connect_timeout');
  const waitsForPerson = ['browser', 'mfa', 'okta'].includes(method);
  const deadline = fields.count('login_timeout') ?? (isDbtProfile ? undefined : connectTimeout);
  return {
    timeoutSeconds: deadline ?? (waitsForPerson ? 120 : 30),
    retries: fields.count('connect_retries'),
    pauseSeconds: isDbtProfile ? connectTimeout : undefined,
  };
}

/** `snowflake://user:password@account/database/schema?warehouse=…`, where any other field may be a parameter too. */
export function parseSnowflakeUrl(url: string): Record<string, JsonValue> {
  // The parameters are parsed apart from the rest, since one named `host` would take the place of the account.
  const { path = '', host: account, ...fields } = parseServerUrl(url.replace(/\?.*/s, ''), 'path');
  const parameters = parseServerUrl(`snowflake://?${/\?(.*)/s.exec(url)?.[1] ?? ''}`, 'path');
  const [database, schema, ...rest] = path.replace(/\/$/, '').split('/');
  if (rest.length > 0)
    throw new DqError('A Snowflake URL has at most a database and a schema after its account.', {
      code: 'invalid_setting',
    });
  return {
    ...fields,
    ...(account && { account }),
    ...(database && { database }),
    ...(schema && { schema }),
    ...parameters,
  };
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
  const accessUrl = nonEmptyText(fields, 'access_url', 'accessUrl');
  if (accessUrl) return readAccessUrl(accessUrl, fields);
  const host = nonEmptyText(fields, 'host');
  if (host && !HOST_NAME.test(host)) {
    fields.problems.add('"host" must be a host name, with no scheme or port.', fields.locationOf('host'));
  }
  const protocol = fields.choice('protocol', ['https', 'http']) ?? 'https';
  const defaultPort = protocol === 'https' ? 443 : 80;
  const port = readPort(fields, defaultPort);
  const domain = /\.cn-/i.test(account) ? 'snowflakecomputing.cn' : 'snowflakecomputing.com';
  // Accounts in us-west-2, Snowflake's first region, have no region in their address.
  const accountHost = `${account.replace(/\.us-west-2$/i, '')}.${domain}`;
  return `${protocol}://${host ?? accountHost}${port === defaultPort ? '' : `:${port}`}`;
}

/** `access_url` is the Node.js driver's way to set the address. It replaces `protocol`, `host` and `port`. */
function readAccessUrl(url: string, fields: Fields): string {
  for (const name of ['protocol', 'host', 'port']) fields.node(name);
  if (/^https?:\/\/[^/@?#]+\/?$/i.test(url) && URL.canParse(url)) return new URL(url).origin;
  const name = fields.node('access_url') ? 'access_url' : 'accessUrl';
  fields.problems.add(`"${name}" must be of the form https://host or https://host:port.`, fields.locationOf(name));
  return '';
}

function readProxy(fields: Fields): SnowflakeSettings['proxy'] {
  const host = nonEmptyText(fields, 'proxy_host');
  const port = fields.count('proxy_port');
  if (host && port) return { host, port };
  if (host || port) fields.problems.add('"proxy_host" and "proxy_port" go together.', fields.location);
  return undefined;
}

/** Snowflake knows zones only by name, in their own letter case. */
function zoneName(fields: Fields, timezone: string): string {
  if (UTC_OFFSET.test(timezone)) return offsetToZoneName(timezone, 'Snowflake', fields);
  return new Intl.DateTimeFormat('en', { timeZone: timezone }).resolvedOptions().timeZone;
}
