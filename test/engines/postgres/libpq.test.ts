import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { problemsOf } from '../../../src/support/errors.js';
import { openWarehouse } from '../../../src/warehouse/open-warehouse.js';
import { tempProject } from '../../support/cli.js';
import { postgresEngine } from '../../support/engines.js';
import { runOnPostgres } from '../../support/postgres-server.js';
import { configOf, freshName } from '../../support/sandbox.js';
import { freePort, urlOf } from '../../support/server.js';

const { server } = postgresEngine;
const { host, port, user, password } = server;
const URL = urlOf('postgres', server, 'postgres');

async function answer(fields, env = {}, sql = 'select 1') {
  const warehouse = openWarehouse(configOf({ retries: 0, ...fields }, env));
  return (await warehouse.query(sql).finally(() => warehouse.close())).rows[0]?.[0];
}

function complaintsAbout(fields, env = {}) {
  try {
    configOf(fields, env);
    return [];
  } catch (error) {
    return problemsOf(error);
  }
}

describe('libpq’s parameters', () => {
  test.each([
    'gssencmode=disable&keepalives=0&keepalives_interval=5&keepalives_count=2&tcp_user_timeout=9000',
    'sslcompression=0&sslsni=1&sslcertmode=disable&sslnegotiation=postgres&ssl_min_protocol_version=TLSv1.2',
    'krbsrvname=postgres&gssdelegation=0&replication=false&load_balance_hosts=random',
    'target_session_attrs=read-write',
    'target_session_attrs=primary',
    'target_session_attrs=prefer-standby',
    'target_session_attrs=read-only&options=-c%20default_transaction_read_only%3Don',
    'require_auth=scram-sha-256,md5',
    'require_auth=!none',
    `host=unknown.invalid&hostaddr=${host}`,
    'client_encoding=LATIN1',
  ])('%s connects', async (query) => {
    expect(await answer({ url: `${URL}?${query}` }, {}, "select chr(length('é') + 232)")).toBe('é');
  });

  test.each([
    ['target_session_attrs=standby', /is not standby/],
    ['target_session_attrs=read-only', /is not read-only/],
    ['target_session_attrs=read-write&options=-c%20default_transaction_read_only%3Don', /is not read-write/],
    ['require_auth=none', /"require_auth" does not allow/],
    ['require_auth=!scram-sha-256,!md5,!password', /"require_auth" does not allow/],
  ])('%s does not', async (query, complaint) => {
    await expect(answer({ url: `${URL}?${query}` })).rejects.toThrow(complaint);
  });

  test.each([
    ['gssencmode', 'PGGSSENCMODE', 'require'],
    ['sslcrldir', 'PGSSLCRLDIR', 'revoked'],
    ['requirepeer', 'PGREQUIREPEER', 'postgres'],
    ['sslcertmode', 'PGSSLCERTMODE', 'require'],
    ['sslnegotiation', 'PGSSLNEGOTIATION', 'direct'],
    ['require_auth', 'PGREQUIREAUTH', 'md5,!password'],
    ['target_session_attrs', 'PGTARGETSESSIONATTRS', 'master'],
    ['hostaddr', 'PGHOSTADDR', 'a.name'],
    ['port', 'PGPORT', '1,2'],
  ])('%s and %s refuse %s by name', (key, variable, value) => {
    const naming = (name) => [{ message: expect.stringContaining(name) }];
    expect(complaintsAbout({ url: `postgres://h/d?${key}=${value}` })).toMatchObject(naming(`"${key}"`));
    expect(complaintsAbout({ url: 'postgres://h/d' }, { [variable]: value })).toMatchObject(naming(variable));
  });

  test.each([
    ['postgres://u@a:1,[::1]:2,c/d', {}, { address: 'u@a:1,[::1]:2,c:5432/d' }],
    ['postgres://u@/d?host=a,b&port=7', {}, { address: 'u@a:7,b:7/d' }],
    ['postgres://u@%2Frun%2Fpg:7/d', {}, { address: 'u@/run/pg:7/d' }],
    ['postgres://h/d?requiressl=1', { PGSSLMODE: 'disable' }, { target: { sslmode: 'require' } }],
    ['postgres://h/d', { PGREQUIRESSL: '1' }, { target: { sslmode: 'require' } }],
    ['postgres://h/d', { PGCONNECT_TIMEOUT: '3' }, { connectTimeoutSeconds: 3 }],
    ['postgres://h/d?connect_timeout=5', { PGCONNECT_TIMEOUT: '3' }, { connectTimeoutSeconds: 5 }],
  ])('%s with %j', (url, env, expected) => {
    expect(configOf({ url }, env)).toMatchObject(expected);
  });
});

describe('several hosts', () => {
  const fields = (...ports) => ({ url: URL, host: ports.map(() => host).join(), port: ports.join() });

  test('one that is down or silent is skipped', async () => {
    const silent = createServer((socket) => socket.resume()).listen(0, host);
    await once(silent, 'listening');
    onTestFinished(() => void silent.close());
    const ports = [await freePort(), (silent.address() as AddressInfo).port, port];
    expect(await answer({ ...fields(...ports), connect_timeout: 6 })).toBe('1');
  });

  test('each is named when none answers', async () => {
    const ports = [await freePort(), await freePort()];
    await expect(answer(fields(...ports))).rejects.toThrow(new RegExp(`${ports[0]}.*refused.*${ports[1]}`));
  });

  test('each has its own line in the password file', async () => {
    const HOME = tempProject({ '.pgpass': `*:${port}:*:*:${password}\n*:*:*:*:wrong\n` });
    chmodSync(join(HOME, '.pgpass'), 0o600);
    const url = `postgres://${user}@${host}:${await freePort()},${host}:${port}/postgres`;
    expect(await answer({ url }, { HOME })).toBe('1');
  });
});

describe('a service file', () => {
  const lines = [`host=${host}`, `port=${port}`, `user=${user}`, `password=${password}`, 'dbname=postgres'];
  const text = `[other]\nport=1\n\n[shop]\n# A comment\n${lines.join('\n')}\napplication_name=filed\n[last]\nport=2\n`;
  const name = 'show application_name';

  test('ranks below what is written and above the variables', async () => {
    const HOME = tempProject({ '.pg_service.conf': text });
    const env = { HOME, PGPORT: '1', PGAPPNAME: 'inherited' };
    expect(await answer({ url: 'postgres://?service=shop' }, env, name)).toBe('filed');
    const written = { type: 'postgres', application_name: 'written' };
    expect(await answer(written, { ...env, PGSERVICE: 'shop' }, name)).toBe('written');
  });

  test('is also looked for where the variables say', async () => {
    const dir = tempProject({ 'pg_service.conf': text });
    const fields = { type: 'postgres', service: 'shop' };
    expect(await answer(fields, { HOME: dir, PGSYSCONFDIR: dir })).toBe('1');
    expect(await answer(fields, { HOME: dir, PGSERVICEFILE: join(dir, 'pg_service.conf') })).toBe('1');
  });

  test.each(['password = hunter2', 'pasword=hunter2', 'gssencmode=require'])('has %s refused at its line', (line) => {
    const HOME = tempProject({ '.pg_service.conf': `[shop]\n${line}\n` });
    const complaints = complaintsAbout({ type: 'postgres', service: 'shop' }, { HOME });
    expect(complaints).toMatchObject([{ location: { line: 2 } }]);
    expect(JSON.stringify(complaints)).not.toContain('hunter2');
  });
});

test('a role is read as dbt’s "set role" reads it, or else as it is written', async () => {
  const lower = freshName('role');
  const [upper, mixed] = [lower.toUpperCase(), freshName('Role')];
  await runOnPostgres(server, `create role ${lower}; create role "${upper}"; create role "${mixed}"`);
  onTestFinished(async () => void (await runOnPostgres(server, `drop role ${lower}, "${upper}", "${mixed}"`)));
  const roles = [upper, `"${upper}"`, mixed, 'NONE'].map((role) =>
    answer({ url: URL, role }, {}, 'select current_user'),
  );
  expect(await Promise.all(roles)).toEqual([lower, upper, mixed, user]);
});
