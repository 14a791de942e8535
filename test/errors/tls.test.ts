import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { Certificates, KEY_PASSPHRASE } from '../support/certificates.js';
import { runOnMysql, startMariadb } from '../support/mariadb-server.js';
import { runOnPostgres, startPostgres } from '../support/postgres-server.js';
import { openFields, type ProfileFields } from '../support/sandbox.js';
import { LOOPBACK, type RunningServer, type ServerAddress } from '../support/server.js';

const certificates = new Certificates();
const authority = certificates.path('authority.crt');
const stranger = certificates.path('stranger.crt');
const [clientCert, clientKey] = [certificates.path('client.crt'), certificates.path('client.key')];

type Servers = Record<'server' | 'misnamed', RunningServer>;
type Case = [keyof Servers | 'plain', ProfileFields, 'tls' | 'plain' | RegExp];

/** Connects, and expects the connection to be encrypted or not, or the sign-in to be refused for that reason. */
async function expectConnection(fields: ProfileFields, sql: string, expected: Case[2]) {
  const warehouse = openFields(fields);
  const answer = warehouse.query(sql).finally(() => warehouse.close());
  if (typeof expected === 'string') expect((await answer).rows[0]?.at(-1) ? 'tls' : 'plain').toBe(expected);
  else await expect(answer).rejects.toMatchObject({ kind: 'login', message: expect.stringMatching(expected) });
}

const fieldsOf = ({ host, port, user, password }: ServerAddress) => ({ host, port, user, password });

describe('Postgres', () => {
  let servers: Servers;
  const start = (name: string) =>
    startPostgres({
      settings: { ssl: 'on', ssl_ca_file: 'root.crt', unix_socket_directories: '.' },
      files: {
        'server.crt': certificates.text(`${name}.crt`),
        'server.key': certificates.text(`${name}.key`),
        'root.crt': certificates.text('authority.crt'),
        'pg_hba.conf': [
          'local all postgres scram-sha-256',
          'hostssl all holder 127.0.0.1/32 cert',
          'hostssl all only_tls 127.0.0.1/32 scram-sha-256',
          'hostnossl all only_plain 127.0.0.1/32 scram-sha-256',
          'host all trusted 127.0.0.1/32 trust',
          'host all postgres 127.0.0.1/32 scram-sha-256\n',
        ].join('\n'),
      },
    });

  beforeAll(async () => {
    const [server, misnamed] = await Promise.all([start('server'), start('misnamed')]);
    servers = { server, misnamed };
    const users = ['holder', 'only_tls', 'only_plain', 'trusted'];
    await runOnPostgres(server, ...users.map((user) => `create user ${user} password '${server.password}'`));
  });
  afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

  const untrusted = /certificate/;
  const holder = { user: 'holder', password: null, sslmode: 'verify-full', sslrootcert: authority };
  test.each<Case>([
    ['server', {}, 'tls'],
    ['plain', {}, 'plain'],
    ['server', { sslmode: 'disable' }, 'plain'],
    ['server', { sslmode: 'disable', user: 'only_tls' }, /pg_hba/],
    ['server', { sslmode: 'allow' }, 'plain'],
    ['server', { sslmode: 'allow', user: 'only_tls' }, 'tls'],
    ['server', { sslmode: 'prefer', user: 'only_plain' }, 'plain'],
    ['server', { sslmode: 'prefer', sslrootcert: stranger }, 'plain'],
    ['server', { sslmode: 'prefer', user: 'only_tls', password: 'wrong-one' }, /password authentication failed/],
    ['server', { sslmode: 'prefer', user: 'only_tls', sslrootcert: stranger }, untrusted],
    ['plain', { sslmode: 'require' }, /does not support SSL/],
    ['misnamed', { sslmode: 'require' }, 'tls'],
    ['misnamed', { sslmode: 'require', sslrootcert: authority }, 'tls'],
    ['server', { sslmode: 'require', sslrootcert: stranger }, untrusted],
    ['misnamed', { sslmode: 'verify-ca', sslrootcert: authority }, 'tls'],
    ['server', { sslmode: 'verify-ca', sslrootcert: stranger }, untrusted],
    ['server', { sslmode: 'verify-ca' }, /needs a root certificate/],
    ['server', { sslmode: 'verify-full', sslrootcert: authority }, 'tls'],
    ['misnamed', { sslmode: 'verify-full', sslrootcert: authority }, /does not match/],
    ['plain', { sslmode: 'verify-full', sslrootcert: authority }, /does not support SSL/],
    ['server', { sslmode: 'verify-full', sslrootcert: certificates.path('absent') }, /"sslrootcert".*not exist/],
    ['server', { sslmode: 'verify-ca', sslrootcert: authority, sslcrl: certificates.path('revoked.crl') }, 'tls'],
    ['misnamed', { sslmode: 'verify-ca', sslrootcert: authority, sslcrl: certificates.path('revoked.crl') }, /revoked/],
    ['server', { sslrootcert: 'system' }, untrusted],
    ['server', { ...holder, sslcert: clientCert, sslkey: clientKey }, 'tls'],
    ['server', holder, /requires a valid client certificate/],
    [
      'server',
      { ...holder, sslcert: clientCert, sslkey: certificates.path('locked.key'), sslpassword: KEY_PASSPHRASE },
      'tls',
    ],
    ['server', { ...holder, sslcert: clientCert, sslkey: certificates.path('locked.key') }, /decrypt/],
    ['server', { ...holder, sslcert: clientCert, sslkey: clientKey, sslcertmode: 'disable' }, /client certificate/],
    ['server', { sslmode: 'verify-full', sslrootcert: authority, host: 'a.invalid', hostaddr: LOOPBACK }, /not match/],
    ['server', { user: 'trusted', require_auth: 'scram-sha-256' }, /require_auth/],
    ['server', { channel_binding: 'require' }, 'tls'],
    ['plain', { channel_binding: 'require' }, /channel_binding/],
    ['server', { channel_binding: 'require', user: 'trusted' }, /channel_binding/],
  ])('%s with %j: %s', async (where, fields, expected) => {
    const server = where === 'plain' ? inject('postgres') : servers[where];
    const profile = { type: 'postgres', dbname: 'postgres', ...fieldsOf(server), ...fields };
    await expectConnection(profile, 'select version from pg_stat_ssl where pid = pg_backend_pid()', expected);
  });

  test('direct TLS works from version 17 on, and never falls back on an older server', async () => {
    const { server } = servers;
    const version = Number(await runOnPostgres(server, 'show server_version_num'));
    const profile = { type: 'postgres', ...fieldsOf(server), sslmode: 'require', sslnegotiation: 'direct' };
    const connecting = expectConnection(profile, 'select version from pg_stat_ssl where pid = pg_backend_pid()', 'tls');
    if (version >= 170000) await connecting;
    else await expect(connecting).rejects.toMatchObject({ kind: expect.any(String) });
  });

  test('a Unix socket needs no TLS, whatever the mode', async () => {
    const { server } = servers;
    const host = String(await runOnPostgres(server, 'show data_directory'));
    const profile = { type: 'postgres', ...fieldsOf(server), host, sslmode: 'require' };
    await expectConnection(profile, 'select inet_server_addr()', 'plain');
  });
});

describe.runIf(inject('installed').mariadb)('MariaDB', () => {
  let servers: Servers & { plain: RunningServer };
  const start = (name: string) =>
    startMariadb({
      settings: {
        ssl_ca: authority,
        ssl_cert: certificates.path(`${name}.crt`),
        ssl_key: certificates.path(`${name}.key`),
      },
    });

  beforeAll(async () => {
    const withoutTls = startMariadb({ settings: { ssl: 0 } });
    const [server, misnamed, plain] = await Promise.all([start('server'), start('misnamed'), withoutTls]);
    servers = { server, misnamed, plain };
    await runOnMysql(server, `create user holder identified by '${server.password}' require x509`);
  });
  afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

  test.each<Case>([
    ['misnamed', {}, 'tls'],
    ['plain', {}, 'plain'],
    ['server', { ssl_disabled: true }, 'plain'],
    ['misnamed', { ssl_mode: 'required' }, 'tls'],
    ['plain', { ssl_mode: 'required' }, /does not support secure/],
    ['misnamed', { ssl_mode: 'VERIFY_CA', ssl_ca: authority }, 'tls'],
    ['server', { ssl_mode: 'verify_ca', ssl_ca: stranger }, /certificate/],
    ['server', { ssl_ca: authority }, 'tls'],
    ['misnamed', { ssl_ca: authority }, /does not match/],
    ['plain', { ssl_ca: authority }, /does not support secure/],
    ['server', { ssl: true }, /certificate/],
    ['server', { user: 'holder', ssl_ca: authority }, /Access denied/],
    ['server', { user: 'holder', ssl_ca: authority, ssl_cert: clientCert, ssl_key: clientKey }, 'tls'],
    ['server', { ssl_ca: authority, ssl_cert: clientCert, ssl_key: certificates.path('locked.key') }, /decrypt/],
  ])('%s with %j: %s', async (where, fields, expected) => {
    const profile = { type: 'mysql', ...fieldsOf(servers[where]), ...fields };
    await expectConnection(profile, "show session status like 'Ssl_version'", expected);
  });

  test('a Unix socket needs no TLS', async () => {
    const { server } = servers;
    const unix_socket = String(await runOnMysql(server, 'select @@socket'));
    await expectConnection(
      { type: 'mysql', ...fieldsOf(server), unix_socket },
      "show status like 'Ssl_version'",
      'plain',
    );
  });
});
