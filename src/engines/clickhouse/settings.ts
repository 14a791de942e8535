/** Reads and validates the settings of a ClickHouse warehouse. */
import type { SettingsContext } from '../../warehouse/index.js';
import {
  hostAndPort,
  offsetToZoneName,
  readPort,
  readServerSettings,
  registerPassword,
  registerPasswordInUser,
  resolvePath,
  UTC_OFFSET,
} from '../../warehouse/index.js';
import type { Fields } from '../../yaml/index.js';

/** The usual ports of the native protocol, which dq does not speak. */
const NATIVE_PORTS = [9000, 9440];

export interface ClickhouseSettings {
  readonly address: string;
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password?: string;
  /** What ClickHouse calls a database. */
  readonly schema: string;
  /** In a dbt profile the schema is where dbt will build, so sources can be read before it exists. */
  readonly schemaMayBeMissing: boolean;
  readonly timezone: string;
  readonly secure: boolean;
  readonly verify: boolean;
  /** The name that the server's certificate must have, if it is not the host's. */
  readonly serverHostName?: string;
  readonly caCert?: string;
  readonly clientCert?: string;
  readonly clientCertKey?: string;
  /** The user's own settings for each query. */
  readonly customSettings: ReadonlyMap<string, string>;
}

export function readClickhouseSettings(fields: Fields, context: SettingsContext): ClickhouseSettings {
  const file = (name: string): string | undefined => {
    const path = fields.text(name);
    return path ? resolvePath(path, context.baseDir) : undefined;
  };
  const host = fields.text('host') || 'localhost';
  // As in dbt's HTTP client, the usual ports of HTTPS imply it.
  const secure = fields.boolean('secure') === true || [443, 8443].includes(fields.count('port') ?? 0);
  const port = readHttpPort(fields, secure);
  const user = fields.text('username', 'user') || 'default';
  registerPasswordInUser(user);
  const password = fields.text('password') || undefined;
  const schema = fields.text('schema', 'database') || 'default';
  registerPassword(password, [user, schema, host, 'clickhouse']);
  const caCert = file('ca_cert');
  const clientCert = file('client_cert');
  if (!secure && (caCert || clientCert)) {
    fields.problems.add('A certificate needs "secure: true".', fields.locationOf(caCert ? 'ca_cert' : 'client_cert'));
  }
  const { timezone } = context;
  return {
    address: `${user}@${hostAndPort(host, port)}/${schema}`,
    host,
    port,
    user,
    password,
    schema,
    schemaMayBeMissing: context.isDbtProfile === true,
    timezone: UTC_OFFSET.test(timezone) ? offsetToZoneName(timezone, 'ClickHouse', fields) : timezone,
    secure,
    verify: fields.boolean('verify') ?? true,
    serverHostName: fields.text('server_host_name') || undefined,
    caCert,
    clientCert,
    clientCertKey: file('client_cert_key'),
    customSettings: new Map([...readServerSettings(fields, 'custom_settings'), ...readServerSettings(fields)]),
  };
}

/** A profile for the native protocol gets the usual HTTP port of the same host, unless `http_port` names another. */
function readHttpPort(fields: Fields, secure: boolean): number {
  const usual = secure ? 8443 : 8123;
  const port = readPort(fields, usual);
  const driver = fields.choice('driver', ['http', 'native']);
  const isNative = driver === 'native' || (driver === undefined && NATIVE_PORTS.includes(port));
  const httpPort = readPort(fields, isNative ? usual : port, 'http_port');
  if (isNative && ![usual, ...NATIVE_PORTS].includes(port) && !fields.node('http_port')) {
    fields.problems.add(
      `dq connects to ClickHouse over HTTP, and port ${port} is for the native protocol.`,
      fields.locationOf('port'),
      'Add "http_port" with the port of the same server\'s HTTP interface.',
    );
  }
  return httpPort;
}
