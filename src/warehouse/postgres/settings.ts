import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { registerSecret } from '../../support/secrets.js';
import type { Fields } from '../../yaml/fields.js';
import type { SettingsContext } from '../engine.js';
import { hostAndPort, portOf, registerPassword, resolvePath, serverSettingsOf, UTC_OFFSET } from '../settings.js';
import { passwordFromFile } from './password-file.js';

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
const CHANNEL_BINDINGS = ['disable', 'prefer', 'require'] as const;

export interface PostgresSettings {
  readonly address: string;
  /** A name, an IP address, or the folder of a Unix socket. */
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password?: string;
  readonly database: string;
  readonly schema?: string;
  readonly applicationName: string;
  /** libpq's `options`, sent when the session starts. */
  readonly options?: string;
  readonly keepAliveSeconds?: number;
  readonly sslmode: (typeof SSL_MODES)[number];
  /** A path, or `system` for the authorities that Node trusts. */
  readonly sslrootcert?: string;
  readonly sslcrl?: string;
  readonly sslcert?: string;
  readonly sslkey?: string;
  readonly sslpassword?: string;
  readonly channelBinding: (typeof CHANNEL_BINDINGS)[number];
  /** Server parameters, set anew in each transaction. */
  readonly session: ReadonlyMap<string, string>;
}

/** Each setting comes from the profile, else from libpq's variable, else from libpq's default. */
export function readSettings(fields: Fields, context: SettingsContext): PostgresSettings {
  const env = context.env ?? process.env;
  const home = env.HOME ?? homedir();
  const text = (variable: string, ...names: string[]): string | undefined =>
    fields.text(...names) || env[variable] || undefined;
  const file = (name: string, usual: string): string | undefined => {
    const [written, inherited] = [fields.text(name), env[`PG${name.toUpperCase()}`]];
    if (name === 'sslrootcert' && (written || inherited) === 'system') return 'system';
    if (written) return resolvePath(written, context.baseDir);
    if (inherited) return resolvePath(inherited, '.');
    return existsSync(join(home, usual)) ? join(home, usual) : undefined;
  };
  const choice = <Choice extends string>(name: string, variable: string, choices: readonly Choice[]) => {
    if (fields.text(name)) return fields.choice(name, choices);
    const inherited = choices.find((candidate) => candidate === env[variable]);
    if (env[variable] && !inherited) {
      fields.problems.add(`${variable} must be one of ${choices.join(', ')}.`, fields.location);
    }
    return inherited;
  };

  const host = text('PGHOST', 'host') ?? 'localhost';
  if (env.PGSERVICE && !fields.node('host')) {
    fields.problems.add(
      'PGSERVICE is set, and dq reads no service file.',
      fields.location,
      'Give "host" and the rest.',
    );
  }
  const port = portOf(fields, Number(env.PGPORT || 5432));
  const user = text('PGUSER', 'username', 'user') ?? localUser(fields);
  const database = text('PGDATABASE', 'database', 'dbname') ?? user;
  const schema = fields.text('schema') || undefined;
  const passfile = file('passfile', '.pgpass');
  const password =
    text('PGPASSWORD', 'pass', 'password') ??
    (passfile && passwordFromFile(passfile, [host.startsWith('/') ? 'localhost' : host, `${port}`, database, user]));
  registerPassword(password, [user, database, schema, host, 'postgres']);
  const sslpassword = fields.text('sslpassword');
  if (sslpassword) registerSecret(sslpassword);

  const sslrootcert = file('sslrootcert', '.postgresql/root.crt');
  // libpq takes JDBC's `ssl=true` for `require`.
  const required = fields.boolean('ssl') && !fields.node('sslmode') ? 'require' : undefined;
  const usualMode = sslrootcert === 'system' ? 'verify-full' : 'prefer';
  const sslmode = required ?? choice('sslmode', 'PGSSLMODE', SSL_MODES) ?? usualMode;
  if (sslrootcert === 'system' && sslmode !== 'verify-full') {
    fields.problems.add(
      '"sslrootcert: system" needs "sslmode: verify-full": anyone can get a certificate from a public authority.',
      fields.locationOf('sslmode'),
    );
  }
  // dbt's own, and of no use to a reader.
  fields.node('autocommit');

  return {
    address: `${user}@${hostAndPort(host, port)}/${database}`,
    host,
    port,
    user,
    password,
    database,
    schema,
    applicationName: text('PGAPPNAME', 'application_name') ?? 'dq',
    options: text('PGOPTIONS', 'options'),
    keepAliveSeconds: fields.count('keepalives_idle') || undefined,
    sslmode,
    sslrootcert,
    sslcrl: file('sslcrl', '.postgresql/root.crl'),
    sslcert: file('sslcert', '.postgresql/postgresql.crt'),
    sslkey: file('sslkey', '.postgresql/postgresql.key'),
    sslpassword,
    channelBinding: choice('channel_binding', 'PGCHANNELBINDING', CHANNEL_BINDINGS) ?? 'prefer',
    session: sessionOf(fields, context.timezone),
  };
}

function localUser(fields: Fields): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return fields.requiredText('user') ?? '';
  }
}

function sessionOf(fields: Fields, timezone: string): Map<string, string> {
  const session = serverSettingsOf(fields);
  const fixed = {
    // To Postgres a bare offset is a POSIX zone, whose sign is the other way round.
    timezone: UTC_OFFSET.test(timezone)
      ? `<${timezone.replace(':', '')}>${timezone.startsWith('+') ? '-' : '+'}${timezone.slice(1)}`
      : timezone,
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
