import { createConnection, isIP, type NetConnectOpts } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type pg from 'pg';
import { messageOf } from '../../support/errors.js';
import { stoppable } from '../../warehouse/deadline.js';
import { WarehouseError } from '../../warehouse/errors.js';
import { CANCEL_GRACE_MS, isTlsError, KEEP_ALIVE_MS, NO_PASSWORD, readPem, refused } from '../../warehouse/network.js';
import { connectFault } from './errors.js';
import { Client, DatabaseError } from './pg.js';
import type { AuthMethod, PostgresSettings } from './settings.js';

/** For each `sslmode`, whether to use TLS, in the order that libpq tries. */
const ATTEMPTS: Record<PostgresSettings['sslmode'], readonly boolean[]> = {
  disable: [false],
  allow: [false, true],
  prefer: [true, false],
  require: [true],
  'verify-ca': [true],
  'verify-full': [true],
};

const CANCEL_REQUEST_CODE = 80877102;

/** Signs in. pg gives `sslmode` meanings of its own, so TLS is negotiated here. */
export async function connectClient(settings: PostgresSettings, signal: AbortSignal): Promise<pg.Client> {
  let fault: WarehouseError | undefined;
  for (const tls of isSocket(settings) ? [false] : ATTEMPTS[settings.sslmode]) {
    try {
      return await signIn(settings, tls && tlsOptions(settings), signal);
    } catch (error) {
      const noTls = /does not support SSL/.test(messageOf(error));
      // "No pg_hba.conf entry" for one way says less than, say, "wrong password" for the other.
      const notThisWay = noTls || (error instanceof DatabaseError && error.code === '28000');
      if (!fault || !notThisWay) fault = connectFault(settings, error);
      if (!notThisWay && !isTlsError(error)) break;
      if (noTls && settings.sslmode === 'prefer') fault = undefined;
    }
  }
  throw fault;
}

async function signIn(
  settings: PostgresSettings,
  ssl: ConnectionOptions | false,
  signal: AbortSignal,
): Promise<pg.Client> {
  const { address, host, hostaddr, port, user, database, password, options } = settings;
  let method: AuthMethod = 'none';
  let bound = false;
  const requireSafeMethod = (): void => {
    if (!settings.authMethods.includes(method)) {
      throw refused(address, `the server's way to sign in is "${method}", which "require_auth" does not allow`);
    }
    if (settings.channelBinding !== 'require' || bound) return;
    throw refused(address, '"channel_binding" is required, and the server does not offer SCRAM over TLS');
  };
  const client = new Client({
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
      throw refused(address, 'the server asks for a password', NO_PASSWORD);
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
    bound = ssl !== false && mechanisms.includes('SCRAM-SHA-256-PLUS');
  });
  // Without a listener, a lost line would end the process. The statement under way hears of it by itself.
  client.on('error', () => {});
  try {
    await stoppable(client.connect(), signal, () => {});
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
    // The certificate is checked against the name, also where `hostaddr` says where to connect.
    host,
    servername: isIP(host) ? undefined : host,
    minVersion: settings.minTlsVersion,
    maxVersion: settings.maxTlsVersion,
    ca: pem('sslrootcert'),
    crl: pem('sslcrl'),
    cert: pem('sslcert'),
    key: pem('sslkey'),
    passphrase: settings.sslpassword,
    // As in libpq, a root certificate is put to use in every mode.
    rejectUnauthorized: sslrootcert !== undefined,
    ...(sslmode === 'verify-full' ? {} : { checkServerIdentity: () => undefined }),
  };
}

/**
 * Gives a function that asks, on a line of its own, for the session's statement to be cancelled. Unlike
 * `pg_cancel_backend`, this needs no free connection slot and finds its way through pgbouncer.
 */
export function cancellerOf(client: pg.Client, settings: PostgresSettings): () => Promise<void> {
  const { processID, secretKey } = client as pg.Client & { processID: number; secretKey: number };
  const request = Buffer.alloc(16);
  for (const [at, word] of [16, CANCEL_REQUEST_CODE, processID, secretKey].entries()) {
    request.writeInt32BE(word, at * 4);
  }
  // The address in use, as the name may stand for several servers.
  const { remoteAddress = settings.host } = client.connection.stream as { remoteAddress?: string };
  const where: NetConnectOpts = isSocket(settings)
    ? { path: `${settings.host}/.s.PGSQL.${settings.port}` }
    : { host: remoteAddress, port: settings.port };
  return () =>
    new Promise((resolve) => {
      const socket = createConnection({ ...where, timeout: CANCEL_GRACE_MS }, () => socket.write(request));
      socket.on('timeout', () => socket.destroy());
      socket.on('error', () => socket.destroy());
      socket.on('close', () => resolve());
      socket.resume();
    });
}
