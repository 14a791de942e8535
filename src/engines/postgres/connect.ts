/**
 * Opens one connection to one Postgres server, with libpq's rules for TLS and authentication. It also sends cancel
 * requests.
 */
import { createConnection, isIP, type NetConnectOpts } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type pg from 'pg';
import { messageOf } from '../../support/index.js';
import {
  abortable,
  CANCEL_GRACE_MS,
  isTlsError,
  KEEP_ALIVE_MS,
  NO_PASSWORD_HINT,
  readPem,
  signInError,
  WarehouseError,
} from '../../warehouse/index.js';
import { toPostgresConnectError } from './errors.js';
import { loadPg } from './pg.js';
import type { AuthMethod, PostgresSettings } from './settings.js';

/** For each `sslmode`, whether to use TLS, in the order that libpq tries. */
const TLS_ATTEMPTS: Record<PostgresSettings['sslmode'], readonly boolean[]> = {
  disable: [false],
  allow: [false, true],
  prefer: [true, false],
  require: [true],
  'verify-ca': [true],
  'verify-full': [true],
};

const CANCEL_REQUEST_CODE = 80877102;

/** Connects and signs in. The TLS fallback is done here, because pg reads `sslmode` differently from libpq. */
export async function connectClient(settings: PostgresSettings, signal: AbortSignal): Promise<pg.Client> {
  let failure: WarehouseError | undefined;
  for (const tls of isSocket(settings) ? [false] : TLS_ATTEMPTS[settings.sslmode]) {
    try {
      return await signIn(settings, tls && tlsOptions(settings), signal);
    } catch (error) {
      const noTls = /does not support SSL/.test(messageOf(error));
      // Keep the more useful error: "wrong password" with TLS says more than "no pg_hba.conf entry" without it.
      const isWrongTlsMode = noTls || (error instanceof loadPg().DatabaseError && error.code === '28000');
      if (!failure || !isWrongTlsMode) failure = toPostgresConnectError(settings, error);
      if (!isWrongTlsMode && !isTlsError(error)) break;
      if (noTls && settings.sslmode === 'prefer') failure = undefined;
    }
  }
  throw failure;
}

async function signIn(
  settings: PostgresSettings,
  ssl: ConnectionOptions | false,
  signal: AbortSignal,
): Promise<pg.Client> {
  const { address, host, hostaddr, port, user, database, password, options } = settings;
  let method: AuthMethod = 'none';
  let hasChannelBinding = false;
  const requireSafeMethod = (): void => {
    if (!settings.authMethods.includes(method)) {
      throw signInError(address, `the server's way to sign in is "${method}", which "require_auth" does not allow`);
    }
    if (settings.channelBinding !== 'require' || hasChannelBinding) return;
    throw signInError(address, '"channel_binding" is required, and the server does not offer SCRAM over TLS');
  };
  const client = new (loadPg().Client)({
    host: hostaddr ?? host,
    port,
    user,
    database,
    options,
    ssl,
    sslnegotiation: ssl ? settings.sslnegotiation : 'postgres',
    application_name: settings.applicationName,
    enableChannelBinding: ssl !== false && settings.channelBinding !== 'disable',
    keepAlive: settings.keepAlive,
    keepAliveInitialDelayMillis: settings.keepAliveSeconds ? settings.keepAliveSeconds * 1000 : KEEP_ALIVE_MS,
    password: () => {
      requireSafeMethod();
      if (password) return password;
      throw signInError(address, 'the server asks for a password', NO_PASSWORD_HINT);
    },
  });
  client.connection.on('authenticationCleartextPassword', () => {
    method = 'password';
  });
  client.connection.on('authenticationMD5Password', () => {
    method = 'md5';
  });
  client.connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    method = 'scram-sha-256';
    hasChannelBinding = ssl !== false && mechanisms.includes('SCRAM-SHA-256-PLUS');
  });
  // Without a listener, a lost connection would crash the process. A running statement gets the error anyway.
  client.on('error', () => {});
  try {
    await abortable(client.connect(), signal, () => {});
    requireSafeMethod();
    return client;
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
}

function isSocket({ host, hostaddr }: PostgresSettings): boolean {
  return hostaddr === undefined && host.startsWith('/');
}

function tlsOptions(settings: PostgresSettings): ConnectionOptions {
  const { host, sslmode, sslrootcert } = settings;
  if (sslmode.startsWith('verify') && !sslrootcert) {
    throw new WarehouseError('login', `"sslmode: ${sslmode}" needs a root certificate to verify the server by.`, {
      hint: 'Set "sslrootcert" to its file, or to "system" for the public authorities.',
    });
  }
  const pem = (name: 'sslrootcert' | 'sslcrl' | 'sslcert' | 'sslkey'): Buffer | undefined => {
    const path = settings[name];
    return path === undefined || path === 'system' ? undefined : readPem(name, path);
  };
  return {
    // The certificate is checked against the host name, even if `hostaddr` gives the address to connect to.
    host,
    servername: isIP(host) ? undefined : host,
    minVersion: settings.minTlsVersion,
    maxVersion: settings.maxTlsVersion,
    ca: pem('sslrootcert'),
    crl: pem('sslcrl'),
    cert: pem('sslcert'),
    key: pem('sslkey'),
    passphrase: settings.sslpassword,
    // As in libpq, a root certificate is used in every mode.
    rejectUnauthorized: sslrootcert !== undefined,
    ...(sslmode === 'verify-full' ? {} : { checkServerIdentity: () => undefined }),
  };
}

/**
 * Returns a function that sends a cancel request for the session's statement, over a separate socket. Unlike
 * `pg_cancel_backend`, this needs no free connection slot and works through pgbouncer.
 */
export function createCanceller(client: pg.Client, settings: PostgresSettings): () => Promise<void> {
  const { processID, secretKey } = client as pg.Client & { processID: number; secretKey: number };
  const request = Buffer.alloc(16);
  request.writeInt32BE(request.length, 0);
  request.writeInt32BE(CANCEL_REQUEST_CODE, 4);
  request.writeInt32BE(processID, 8);
  request.writeInt32BE(secretKey, 12);
  // Use the connected address, since the host name may resolve to several servers.
  const { remoteAddress = settings.host } = client.connection.stream as { remoteAddress?: string };
  const endpoint: NetConnectOpts = isSocket(settings)
    ? { path: `${settings.host}/.s.PGSQL.${settings.port}` }
    : { host: remoteAddress, port: settings.port };
  return () =>
    new Promise((resolve) => {
      const socket = createConnection({ ...endpoint, timeout: CANCEL_GRACE_MS }, () => socket.write(request));
      socket.on('timeout', () => socket.destroy());
      socket.on('error', () => socket.destroy());
      socket.on('close', () => resolve());
      socket.resume();
    });
}
