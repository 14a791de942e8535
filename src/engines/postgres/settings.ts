/** Reads and validates the settings of a Postgres warehouse: its servers, the sign-in and the session's parameters. */

import { isIP } from 'node:net';
import { userInfo } from 'node:os';
import type { SettingsContext } from '../../warehouse/index.js';
import {
  hostAndPort,
  readServerSettings,
  registerPassword,
  registerPasswordInUser,
  UTC_OFFSET,
} from '../../warehouse/index.js';
import type { Fields } from '../../yaml/index.js';
import { Parameters } from './parameters.js';
import { readPasswordFile } from './password-file.js';
import { readTlsSettings, type TlsSettings } from './tls-settings.js';

const CHANNEL_BINDINGS = ['disable', 'prefer', 'require'] as const;
const AUTH_METHODS = ['password', 'md5', 'scram-sha-256', 'gss', 'sspi', 'oauth', 'none'] as const;
const SERVER_KINDS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;

export type AuthMethod = (typeof AUTH_METHODS)[number];
export type ServerKind = (typeof SERVER_KINDS)[number];

interface Endpoint {
  /** A name, an IP address, or the folder of a Unix socket. */
  readonly host: string;
  /** The IP address to connect to, where the name serves only to check a certificate and to find a password. */
  readonly hostaddr?: string;
  readonly port: number;
}

/** How to sign in to one server. */
export interface PostgresSettings extends Endpoint, TlsSettings {
  readonly address: string;
  readonly user: string;
  readonly password?: string;
  readonly database: string;
  readonly applicationName: string;
  /** libpq's `options`, sent when the session starts. */
  readonly options?: string;
  readonly keepAlive: boolean;
  readonly keepAliveSeconds?: number;
  readonly channelBinding: (typeof CHANNEL_BINDINGS)[number];
  /** The ways in which the server may ask dq to sign in. */
  readonly authMethods: readonly AuthMethod[];
  /** Server parameters, set anew in each transaction. */
  readonly session: ReadonlyMap<string, string>;
  /** A schema to put before the others on the search path. */
  readonly firstSchema?: string;
}

/** A warehouse, which is one server or the first of several that answers. */
export interface PostgresWarehouse {
  readonly address: string;
  readonly schema?: string;
  readonly servers: readonly [PostgresSettings, ...PostgresSettings[]];
  readonly serverKind: ServerKind;
  readonly triesInRandomOrder: boolean;
  /** From `connect_timeout`, wherever it is given. */
  readonly connectSeconds?: number;
}

export function readPostgresSettings(fields: Fields, context: SettingsContext): PostgresWarehouse {
  const parameters = new Parameters(fields, context);
  const [first, ...others] = readEndpoints(parameters);
  const user = parameters.text('user') ?? localUser(fields);
  registerPasswordInUser(user);
  const database = parameters.text('dbname') ?? user;
  const schema = fields.text('schema') || undefined;
  const passfile = parameters.file('passfile', '.pgpass');
  // Accepted and ignored: it only affects how dbt writes.
  fields.node('autocommit');

  const shared = {
    ...readTlsSettings(parameters, fields),
    user,
    database,
    applicationName: parameters.text('application_name') ?? parameters.text('fallback_application_name') ?? 'dq',
    options: parameters.text('options'),
    keepAlive: parameters.count('keepalives') !== 0,
    keepAliveSeconds: parameters.count('keepalives_idle') || undefined,
    channelBinding: parameters.choice('channel_binding', CHANNEL_BINDINGS) ?? 'prefer',
    authMethods: readAuthMethods(parameters),
    session: readSessionParameters(fields, context.timezone),
    firstSchema: context.isSchemaRedirected ? schema : undefined,
  };
  const addressOf = (endpoints: readonly Endpoint[]): string =>
    `${user}@${endpoints.map(({ host, port }) => hostAndPort(host, port)).join(',')}/${database}`;
  const serverAt = (endpoint: Endpoint): PostgresSettings => {
    const { host, port } = endpoint;
    const password =
      parameters.text('password') ?? (passfile && readPasswordFile(passfile, { host, port, database, user }));
    registerPassword(password, [user, database, schema, host, 'postgres']);
    return { ...shared, ...endpoint, password, address: addressOf([endpoint]) };
  };
  return {
    address: addressOf([first, ...others]),
    schema,
    servers: [serverAt(first), ...others.map(serverAt)],
    serverKind: parameters.choice('target_session_attrs', SERVER_KINDS) ?? 'any',
    triesInRandomOrder: parameters.choice('load_balance_hosts', ['disable', 'random']) === 'random',
    // A value in the fields is validated by the registry.
    connectSeconds: parameters.isInFields('connect_timeout')
      ? Number(parameters.text('connect_timeout'))
      : parameters.count('connect_timeout'),
  };
}

/** Hosts, addresses and ports are paired by position. A single port serves all hosts. */
function readEndpoints(parameters: Parameters): [Endpoint, ...Endpoint[]] {
  const hosts = parameters.list('host');
  const addresses = parameters.list('hostaddr');
  const ports = parameters.list('port');
  const count = Math.max(hosts.length, addresses.length, 1);
  if (hosts.length > 0 && addresses.length > 0 && hosts.length !== addresses.length) {
    parameters.addProblem('hostaddr', 'must list as many addresses as there are hosts');
  }
  if (addresses.some((address) => address && !isIP(address)))
    parameters.addProblem('hostaddr', 'must be an IP address');
  if (ports.length > 1 && ports.length !== count)
    parameters.addProblem('port', 'must list one port, or one for each host');
  if (!ports.every(isPortOrEmpty)) parameters.addProblem('port', 'must be from 1 to 65535');
  const endpointAt = (at: number): Endpoint => ({
    host: hosts[at] || addresses[at] || 'localhost',
    hostaddr: addresses[at] || undefined,
    port: Number(ports[ports.length > 1 ? at : 0] || 5432),
  });
  return [endpointAt(0), ...Array.from({ length: count - 1 }, (_, at) => endpointAt(at + 1))];
}

function isPortOrEmpty(text: string): boolean {
  return text === '' || (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65535);
}

/** `require_auth` lists the methods that are allowed, or those that are not, each after a `!`. */
function readAuthMethods(parameters: Parameters): AuthMethod[] {
  const listed = parameters.list('require_auth');
  const prefix = listed.every((item) => item.startsWith('!')) ? '!' : '';
  const isListed = (method: AuthMethod): boolean => listed.includes(prefix + method);
  if (AUTH_METHODS.filter(isListed).length !== listed.length) {
    parameters.addProblem(
      'require_auth',
      `must list some of ${AUTH_METHODS.join(', ')}, all or none of them after a "!"`,
    );
  }
  return AUTH_METHODS.filter((method) => (prefix ? !isListed(method) : isListed(method)));
}

function localUser(fields: Fields): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return fields.requiredText('user') ?? '';
  }
}

function readSessionParameters(fields: Fields, timezone: string): Map<string, string> {
  const session = readServerSettings(fields);
  const fixed = {
    timezone: toPostgresZone(timezone),
    datestyle: 'ISO',
    intervalstyle: 'postgres',
    extra_float_digits: '3',
    bytea_output: 'hex',
    standard_conforming_strings: 'on',
    // Any other value makes a GIN index return a random part of the matching rows.
    gin_fuzzy_search_limit: '0',
    search_path: fields.text('search_path'),
    role: fields.text('role'),
  };
  for (const [name, value] of Object.entries(fixed)) if (value) session.set(name, value);
  return session;
}

/** Postgres reads a bare offset as a POSIX zone, which has the opposite sign. So `+02:00` becomes `<+0200>-02:00`. */
export function toPostgresZone(timezone: string): string {
  if (!UTC_OFFSET.test(timezone)) return timezone;
  const posixSign = timezone.startsWith('+') ? '-' : '+';
  return `<${timezone.replace(':', '')}>${posixSign}${timezone.slice(1)}`;
}
