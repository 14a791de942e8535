import { homedir } from 'node:os';
import { describe, expect, test } from 'vitest';
import { snowflakeEngine } from '../../../src/engines/snowflake/engine.js';
import { buildConnectionOptions } from '../../../src/engines/snowflake/sign-in.js';
import { problemsOf } from '../../../src/support/errors.js';
import { redact } from '../../../src/support/secrets.js';
import { never, settingsOf } from './support.js';

// Nothing in this file connects, or loads the SDK.
const base = { account: 'org-shop', user: 'ann', password: 'open sesame' };
const optionsOf = (fields) => buildConnectionOptions(settingsOf(fields), never.signal);

describe('the address', () => {
  test.each([
    [{ account: 'my_org-my_shop' }, 'https://my-org-my-shop.snowflakecomputing.com'],
    [{ account: 'xy12345.eu-central-1' }, 'https://xy12345.eu-central-1.snowflakecomputing.com'],
    [{ account: 'xy12345.us-west-2' }, 'https://xy12345.snowflakecomputing.com'],
    [{ account: 'xy12345.cn-northwest-1.aws' }, 'https://xy12345.cn-northwest-1.aws.snowflakecomputing.cn'],
    [{ account: 'org-shop.snowflakecomputing.com' }, 'https://org-shop.snowflakecomputing.com'],
    [{ host: 'gateway.example', port: 8443 }, 'https://gateway.example:8443'],
    [{ accessUrl: 'http://127.0.0.1:8080/' }, 'http://127.0.0.1:8080'],
    [{ access_url: 'https://gateway.example', port: 1 }, 'https://gateway.example'],
  ])('of %j', (fields, origin) => {
    expect(settingsOf({ ...base, ...fields }).origin).toBe(origin);
  });

  test.each(['gateway.example', 'https://me:secret@gateway.example', 'https://gateway.example/path'])(
    'is not %s',
    (accessUrl) => {
      expect(() => settingsOf({ ...base, accessUrl })).toThrow('"accessUrl" must be of the form');
    },
  );
});

test("dbt's fields reach the SDK, and those of its Python driver are ignored", async () => {
  const fields = { role: 'reader', warehouse: 'small', database: 'shop', schema: 'sales', query_tag: 'nightly' };
  const more = { client_session_keep_alive: true, proxy_host: 'proxy.example', proxy_port: 3128 };
  const ignored = { reuse_connections: true, retry_all: true, insecure_mode: false, token: '' };
  expect(await optionsOf({ ...base, ...fields, ...more, ...ignored })).toMatchObject({
    username: 'ann',
    password: 'open sesame',
    role: 'reader',
    warehouse: 'small',
    database: 'shop',
    schema: 'sales',
    queryTag: 'nightly',
    clientSessionKeepAlive: true,
    proxyHost: 'proxy.example',
    proxyPort: 3128,
  });
});

test.each([
  [{ workload_identity_provider: 'aws' }, { workloadIdentityProvider: 'AWS' }],
  [
    { workload_identity_provider: 'OIDC', token: 'id-token' },
    { workloadIdentityProvider: 'OIDC', token: 'id-token' },
  ],
  [
    { workload_identity_provider: 'azure', workload_identity_entra_resource: 'api://shop' },
    { workloadIdentityProvider: 'AZURE', workloadIdentityAzureEntraIdResource: 'api://shop' },
  ],
])('workload identity %j', async (fields, expected) => {
  const options = await optionsOf({ account: 'org-shop', authenticator: 'workload_identity', ...fields });
  expect(options).toMatchObject({ authenticator: 'WORKLOAD_IDENTITY', ...expected });
});

test.each([
  ['europe/berlin', 'Europe/Berlin'],
  ['+02:00', 'Etc/GMT-2'],
  ['-11:00', 'Etc/GMT+11'],
])('the zone %s is named %s', (timezone, name) => {
  expect(settingsOf(base, { timezone }).timezone).toBe(name);
});

test('an offset that has no zone name is refused', () => {
  expect(() => settingsOf(base, { timezone: '+05:30' })).toThrow('whole hours');
});

test('an Okta address is passed on with the password', async () => {
  const authenticator = 'https://shop.okta.example';
  expect(await optionsOf({ ...base, authenticator })).toMatchObject({ authenticator, password: base.password });
});

test('a key file is found from the project, or from home', () => {
  const fileOf = (path) => settingsOf({ ...base, private_key_path: path }).credentials.source.file;
  expect(fileOf('keys/a.p8')).toBe('/project/keys/a.p8');
  expect(fileOf('~/a.p8')).toBe(`${homedir()}/a.p8`);
});

test.each([
  [{ account: null }, '"account" is missing'],
  [{ account: '' }, 'must be an account identifier'],
  [{ account: 'https://org-shop.snowflakecomputing.com/' }, 'must be an account identifier'],
  [{ host: 'example.com/path' }, '"host" must be a host name'],
  [{ port: 70000 }, 'from 1 to 65535'],
  [{ user: '' }, '"user" is missing'],
  [{ password: null }, '"password" is missing'],
  [{ authenticator: 'externalbrowsr' }, 'Did you mean "externalbrowser"?'],
  [{ authenticator: 'snowflake_jwt' }, '"private_key_path" is missing'],
  [{ authenticator: 'oauth' }, '"token" is missing'],
  [{ authenticator: 'oauth', token: 'abcdef', oauth_client_id: 'id' }, '"oauth_client_secret" is missing'],
  [{ authenticator: 'workload_identity' }, '"workload_identity_provider" is missing'],
  [{ private_key: 'abcdef', private_key_path: 'a.p8' }, 'not both'],
  [{ private_key_path: '-----BEGIN PRIVATE KEY-----\nabc' }, 'holds a key, not a path'],
  [{ proxy_host: 'proxy.example' }, 'go together'],
  [{ query_tag: 'x'.repeat(2001) }, 'over 2000 characters'],
  [{ warehose: 'small' }, 'Did you mean "warehouse"?'],
])('a wrong setting is one problem, with its place (%#)', (fields, words) => {
  let problems = [];
  try {
    settingsOf({ ...base, ...fields });
  } catch (error) {
    problems = problemsOf(error);
  }
  expect(problems.map(({ message, hint }) => `${message} ${hint}`)).toEqual([expect.stringContaining(words)]);
  expect(problems[0].location).toEqual({ file: '/project/dq.yml', line: 3 });
});

test('every secret is registered, used or not', () => {
  const names = ['password', 'private_key', 'private_key_passphrase', 'token', 'oauth_client_secret'];
  const secrets = Object.fromEntries(names.map((name, at) => [name, `hidden-${at}`]));
  settingsOf({ ...base, ...secrets, authenticator: 'externalbrowser' });
  expect(redact(Object.values(secrets).join(' '))).not.toContain('hidden');
});

describe('a URL', () => {
  test('is converted to fields', () => {
    const url =
      'snowflake://ann%40shop.example:p%2Fw@Org-Shop/shop/sales?warehouse=small&token=a+b%3D&host=gateway.example';
    expect(snowflakeEngine.parseUrl(url)).toEqual({
      account: 'Org-Shop',
      user: 'ann@shop.example',
      password: 'p/w',
      database: 'shop',
      schema: 'sales',
      warehouse: 'small',
      token: 'a+b=',
      host: 'gateway.example',
    });
  });

  test.each(['snowflake://ann:se/cret@org/shop', 'snowflake://ann:100%@org', 'snowflake://org/a/b/c'])(
    'is refused, and not repeated: %s',
    (url) => {
      expect(() => snowflakeEngine.parseUrl(url)).toThrow(/^(?!.*(cret|100)).* URL /);
    },
  );
});
