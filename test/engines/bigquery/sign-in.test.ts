import { createVerify, generateKeyPairSync } from 'node:crypto';
import { join } from 'node:path';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { projectOf } from '../../checks/harness.js';
import { runDq, tempProject } from '../../support/cli.js';
import { configOf, openFields } from '../../support/sandbox.js';
import { specOf, useBigquery } from './support.js';

const sandbox = useBigquery('create table orders (id int64)');
const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const PEM = privateKey.export({ type: 'pkcs8', format: 'pem' });
const at = (path) => sandbox().standIn.endpoint + path;
const key = () => ({
  type: 'service_account',
  client_email: 'dq@example.com',
  private_key: PEM,
  project_id: 'dq-test',
  token_uri: at('/token'),
});
const keyfile = (content) => join(tempProject({ 'key.json': content }), 'key.json');
const refresh = (refresh_token) => ({
  method: 'oauth-secrets',
  refresh_token,
  client_id: 'id',
  client_secret: 'client-secret-1',
  token_uri: at('/token'),
});

function isSigned(assertion = '') {
  const [header, claims, signature = ''] = assertion.split('.');
  return createVerify('RSA-SHA256').update(`${header}.${claims}`).verify(publicKey, signature, 'base64url');
}

// Google's token services, and an identity provider.
beforeEach(() => {
  const { standIn } = sandbox();
  standIn.intercept = ({ path, body, headers }, response) => {
    if (path.startsWith('/bigquery')) return undefined;
    if (path === '/provider' && body.client_secret === 'provider-secret') return { access_token: 'provider-token' };
    if (path.endsWith('reader@example.com:generateAccessToken') && headers.authorization === 'Bearer source-token') {
      return { accessToken: standIn.token, expireTime: new Date(Date.now() + 3600_000).toISOString() };
    }
    if (isSigned(body.assertion) || body.refresh_token === 'good-refresh' || body.subject_token === 'provider-token') {
      return { access_token: standIn.token, expires_in: 3600 };
    }
    response.writeHead(400, { 'content-type': 'application/json' }).end('{"error": "invalid_grant"}');
  };
});

const fieldsWith = (fields) => ({
  type: 'bigquery',
  project: 'dq-test',
  dataset: sandbox().schema,
  api_endpoint: at(''),
  ...fields,
});

async function selectOne(fields) {
  const warehouse = openFields(fieldsWith(fields));
  return (await warehouse.query('select 1').finally(() => warehouse.close())).rows;
}

it.each(
  Object.entries({
    'a key file, which names the project': () => ({
      method: 'service-account',
      keyfile: keyfile(JSON.stringify(key())),
      project: null,
    }),
    'a key with escaped line ends': () => ({
      method: 'service-account-json',
      keyfile_json: { ...key(), private_key: PEM.replaceAll('\n', '\\n') },
    }),
    'a key in base64': () => ({ method: 'service-account-json', keyfile_json: btoa(JSON.stringify(key())) }),
    'a refresh token': () => refresh('good-refresh'),
    impersonation: () => ({
      token: 'source-token',
      impersonate_service_account: 'reader@example.com',
      iam_endpoint: at(''),
    }),
    'workload identity': () => ({
      method: 'external-oauth-wif',
      workload_pool_provider_path:
        '//iam.googleapis.com/projects/1/locations/global/workloadIdentityPools/p/providers/e',
      sts_endpoint: at(''),
      token_endpoint: { type: 'entra', request_url: at('/provider'), request_data: 'client_secret=provider-secret' },
    }),
  }),
)('signs in with %s', async (_, fields) => {
  expect(await selectOne(fields())).toEqual([['1']]);
});

it('signs in with the default credentials', async () => {
  const credential_source = { file: keyfile('provider-token') };
  const account = {
    type: 'external_account',
    audience: 'pool',
    subject_token_type: 'jwt',
    token_url: at('/v1/token'),
    credential_source,
  };
  vi.stubEnv('GOOGLE_APPLICATION_CREDENTIALS', keyfile(JSON.stringify(account)));
  // With a project in the environment, the library does not look for one elsewhere.
  vi.stubEnv('GOOGLE_CLOUD_PROJECT', 'dq-test');
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await selectOne({ method: 'oauth' })).toEqual([['1']]);
});

it("sends dbt's job settings", async () => {
  const settings = {
    execution_project: 'payer',
    quota_project: 'quota',
    location: 'US',
    priority: 'batch',
    timeout_seconds: 60,
    reservation: 'r',
  };
  await selectOne({ ...refresh('good-refresh'), ...settings, job_retries: 1 });
  const { path, headers, body } = sandbox().standIn.requests.findLast((request) => request.body.configuration);
  expect([path, headers['x-goog-user-project']]).toEqual(['/bigquery/v2/projects/payer/jobs', 'quota']);
  expect(body).toMatchObject({
    jobReference: { location: 'US' },
    configuration: { jobTimeoutMs: '60000', reservation: 'r', query: { priority: 'BATCH' } },
  });
});

describe('a refused sign-in', () => {
  it.each(
    Object.entries({
      'token was refused': () => ({ token: 'expired-token' }),
      invalid_grant: () => refresh('revoked-refresh'),
      'does not exist': () => ({ keyfile: 'no-such-key.json' }),
      'not the JSON key': () => ({ keyfile: keyfile(PEM) }),
      'Cannot sign in': () => ({ keyfile_json: { ...key(), private_key: 'not a key at all' } }),
    }),
  )('says: %s', async (message, fields) => {
    await expect(selectOne(fields())).rejects.toMatchObject({
      kind: 'login',
      message: expect.stringContaining(message),
    });
  });

  it('ends in exit 2, and shows no secret even with --debug', async () => {
    const cwd = projectOf(
      { fields: fieldsWith(refresh('revoked-refresh')) },
      specOf({ orders: [{ not_null: { column_name: 'id' } }] }),
    );
    sandbox().standIn.intercept = ({ body }, response) =>
      void response
        .writeHead(400, { 'content-type': 'application/json' })
        .end(JSON.stringify({ error: `bad ${body.refresh_token} ${body.client_secret}` }));
    const { code, output } = await runDq(['check', '--debug', '--json', '-'], { cwd });
    expect([code, output]).toEqual([2, expect.stringContaining('bad ***** *****')]);
    expect(output).not.toMatch(/revoked-refresh|client-secret-1/);
  });
});

describe('settings', () => {
  it('come from a URL', () => {
    const config = configOf({ url: 'bigquery://my-project/marts?credentials_path=key.json&location=EU' });
    expect(config).toMatchObject({
      database: 'my-project',
      schema: 'marts',
      target: { method: 'service-account', location: 'EU' },
    });
  });

  it.each([
    [{ method: 'service-account' }, 'keyfile'],
    [{ method: 'oauth-secrets', refresh_token: 'only-this' }, 'client_secret'],
    [{ keyfile_json: '{"private_key": oops' }, 'JSON key of a service account'],
    [{ api_endpoint: 'ftp://host' }, 'must be a URL'],
    [{ maximum_bytes_billed: 'lots' }, 'maximum_bytes_billed'],
  ])('refuse %j', (fields, message) => {
    expect(() => configOf({ type: 'bigquery', project: 'p', ...fields })).toThrow(message);
  });
});
