import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { redact } from '../../../src/support/secrets.js';
import { never, useStandIn } from './support.js';

const { server, driver, connect, rows } = useStandIn();
const ONE = [['1']];
const refusal = (words) => ({ kind: 'login', transient: false, message: expect.stringContaining(words) });

test('many connections cost one login, which carries the session settings', async () => {
  const opened = driver({ role: 'reader', schema: 'sales', query_tag: 'nightly' }, { timezone: 'Europe/Oslo' });
  const connections = await Promise.all([1, 2, 3, 4].map(() => opened.connect(never.signal)));
  await Promise.all(connections.map((connection) => connection.query('select 1', never)));
  await opened.close();
  expect(server().requests).toEqual([
    '/session/v1/login-request',
    ...connections.map(() => '/queries/v1/query-request'),
    '/session',
  ]);
  expect(server().logins[0]).toMatchObject({
    asked: { roleName: 'reader', warehouse: 'checks_wh', databaseName: 'dq', schemaName: 'sales' },
    SESSION_PARAMETERS: { TIMEZONE: 'Europe/Oslo', QUERY_TAG: 'nightly', ROWS_PER_RESULTSET: 0 },
  });
  expect(server().sessions.size).toBe(0);
});

test('a wrong password is tried only once', async () => {
  const opened = driver({ password: 'not the password' });
  for (const _ of [1, 2, 3]) await expect(opened.connect(never.signal)).rejects.toMatchObject(refusal('Incorrect'));
  expect(server().logins).toHaveLength(1);
});

describe('a key pair', () => {
  const folder = mkdtempSync(join(tmpdir(), 'dq-keys-'));
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const locked = { cipher: 'aes-256-cbc', passphrase: 'a long phrase' };
  const pem = (options = {}) => privateKey.export({ format: 'pem', type: 'pkcs8', ...options });
  const der = (options = {}) => privateKey.export({ format: 'der', type: 'pkcs8', ...options }).toString('base64');
  const phrase = { private_key_passphrase: locked.passphrase };
  const pemOf = ({ privateKey: key }) => key.export({ format: 'pem', type: 'pkcs8' });
  beforeAll(() => {
    server().identity.publicKey = publicKey;
    writeFileSync(join(folder, 'key.p8'), pem(locked));
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  test.each([
    ['PEM', { private_key: pem() }],
    ['PKCS #1 PEM', { private_key: pem({ type: 'pkcs1' }) }],
    ['PEM on one line', { private_key: pem().replaceAll('\n', '\\n') }],
    ['encrypted PEM', { private_key: pem(locked), ...phrase }],
    ['base64 DER', { private_key: der() }],
    ['encrypted base64 DER', { private_key: der(locked), ...phrase }],
    ['an encrypted file', { private_key_path: 'key.p8', ...phrase }],
  ])('signs in as %s', async (_, fields) => {
    expect(await rows('select 1', fields, { baseDir: folder })).toEqual(ONE);
    const [login] = server().logins;
    expect([login.AUTHENTICATOR, login.PASSWORD]).toEqual(['SNOWFLAKE_JWT', undefined]);
    expect(redact(`${login.TOKEN} ${der()}`)).toBe('***** *****');
  });

  test.each([
    ['JWT token is invalid', { private_key: pemOf(generateKeyPairSync('rsa', { modulusLength: 2048 })) }],
    ['is not an RSA key', { private_key: pemOf(generateKeyPairSync('ed25519')) }],
    ['cannot be opened', { private_key: pem(locked) }],
    ['cannot be opened', { private_key: der(locked), private_key_passphrase: 'another phrase' }],
    ['cannot be opened', { private_key: 'no key at all' }],
    ['lost.p8): it does not exist', { private_key_path: 'lost.p8' }],
  ])('is refused: %s', async (words, fields) => {
    await expect(connect(fields, { baseDir: folder })).rejects.toMatchObject(refusal(words));
  });
});

describe('a token', () => {
  const only = (authenticator, token) => ({ authenticator, token, user: null, password: null });

  test.each(['oauth', 'jwt'])('signs in by %s', async (authenticator) => {
    expect(await rows('select 1', only(authenticator, server().identity.accessTokens[0]))).toEqual(ONE);
    await expect(connect(only(authenticator, 'stale'))).rejects.toMatchObject(refusal('Invalid OAuth'));
  });

  test('for programmatic access signs in', async () => {
    const authenticator = 'programmatic_access_token';
    expect(await rows('select 1', only(authenticator, server().identity.programmaticToken))).toEqual(ONE);
    await expect(connect(only(authenticator, 'stale'))).rejects.toMatchObject(refusal('token is invalid'));
  });

  test('for refreshing is exchanged first, and what it yields is a secret', async () => {
    const { refreshToken, client, accessTokens } = server().identity;
    const fields = { ...only('oauth', refreshToken), oauth_client_id: client.id, oauth_client_secret: client.secret };
    expect(await rows('select 1', fields)).toEqual(ONE);
    expect(server().logins[0].TOKEN).toBe(accessTokens[1]);
    expect(redact(accessTokens[1])).toBe('*****');
    await expect(connect({ ...fields, token: 'stale' })).rejects.toMatchObject(refusal('invalid_grant'));
    server().faults.push('cut');
    await expect(connect(fields)).rejects.toMatchObject({ kind: 'connection', transient: true });
  });
});

test.each([
  [503, { kind: 'connection', transient: true }],
  ['cut', { kind: 'connection', transient: true }],
  [403, refusal('HTTP 403')],
])('a login met with %s', async (fault, expected) => {
  server().faults.push(fault);
  await expect(connect()).rejects.toMatchObject(expected);
});

test('a login that stalls ends with its signal, and the next one starts afresh', async () => {
  const opened = driver();
  const stop = new AbortController();
  server().faults.push('stall');
  const connecting = opened.connect(stop.signal);
  await expect.poll(() => server().requests).toHaveLength(1);
  stop.abort();
  await expect(connecting).rejects.toMatchObject({ kind: 'cancelled' });
  expect((await opened.connect(never.signal)).usable).toBe(true);
});
