/** Reads and validates the settings of a MySQL or MariaDB warehouse. */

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

const SSL_MODES = ['disabled', 'preferred', 'required', 'verify_ca', 'verify_identity'] as const;

export interface MysqlSettings {
  readonly address: string;
  readonly host: string;
  readonly port: number;
  readonly socketPath?: string;
  readonly user: string;
  readonly password?: string;
  /** What MySQL calls a database. */
  readonly schema?: string;
  /** In a dbt profile the schema is where dbt will build, so sources can be read before it exists. */
  readonly schemaMayBeMissing: boolean;
  readonly collation?: string;
  readonly timezone: string;
  readonly sslMode: (typeof SSL_MODES)[number];
  readonly sslCa?: string;
  readonly sslCert?: string;
  readonly sslKey?: string;
  /** The user's own session variables. */
  readonly variables: ReadonlyMap<string, string>;
}

/** Among a key's aliases, the one that a URL sets is listed last, so that any other overrides it. */
export function readMysqlSettings(fields: Fields, context: SettingsContext): MysqlSettings {
  const file = (name: string): string | undefined => {
    const path = fields.text(name);
    return path ? resolvePath(path, context.baseDir) : undefined;
  };
  const host = fields.text('server', 'host') || 'localhost';
  const port = readPort(fields, 3306);
  const socketPath = file('unix_socket');
  const user = fields.requiredText('username', 'UID', 'user') ?? '';
  registerPasswordInUser(user);
  const password = fields.text('PWD', 'password') || (context.env ?? process.env).MYSQL_PWD || undefined;
  const schema = fields.text('schema', 'database') || undefined;
  registerPassword(password, [user, schema, host, 'mysql', 'mariadb']);

  // `charset` is accepted and ignored. The session is always utf8mb4, which holds every other character set.
  fields.text('charset');
  const collation = fields.text('collation');
  const sslCa = file('ssl_ca');
  const wantsTls = fields.boolean('ssl_disabled') ? false : fields.boolean('ssl');
  const sslMode = fields.choice('ssl_mode', SSL_MODES) ?? defaultSslMode(wantsTls, sslCa);
  if (sslMode === 'verify_ca' && !sslCa) {
    fields.problems.add(
      '"ssl_mode: verify_ca" needs "ssl_ca": anyone can get a certificate from a public authority.',
      fields.locationOf('ssl_mode'),
    );
  }

  return {
    address: `${user}@${socketPath ?? hostAndPort(host, port)}${schema ? `/${schema}` : ''}`,
    host,
    port,
    socketPath,
    user,
    password,
    schema,
    schemaMayBeMissing: context.isDbtProfile === true,
    collation: collation?.toLowerCase().startsWith('utf8mb4_') ? collation : undefined,
    // A named zone needs the server's zone tables, which are often empty.
    timezone: context.timezone === 'UTC' ? '+00:00' : context.timezone,
    sslMode,
    sslCa,
    sslCert: file('ssl_cert'),
    sslKey: file('ssl_key'),
    variables: readServerSettings(fields),
  };
}

function defaultSslMode(wantsTls: boolean | undefined, sslCa: string | undefined): MysqlSettings['sslMode'] {
  if (wantsTls === false) return 'disabled';
  return wantsTls || sslCa ? 'verify_identity' : 'preferred';
}
