/** Signing in to Redshift with an AWS identity, against a loopback server that checks the request's signature. */
import { createHash, createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import { redact } from '../../../src/support/index.js';
import { useSandbox } from '../../checks/harness.js';
import { tempProject } from '../../support/cli.js';
import { redshiftEngine } from '../../support/engines.js';
import type { RedshiftSandbox } from '../../support/redshift-sandbox.js';
import { freshName } from '../../support/sandbox.js';

const KEYS = { access_key_id: 'AKIDTEST', secret_access_key: 'aws-test-secret' };
const USER = `IAM:${freshName()}`;
const PASSWORD = 'temporary&secret+/=';

const sandbox = useSandbox(
  redshiftEngine,
  `do $$ begin create role "${USER}" login password '${PASSWORD}'; end $$`,
) as () => RedshiftSandbox;

let requests = [];
/** Answers to give before the usual one. */
let faults = [];

/** Signature Version 4, worked out here without AWS's library. */
function isSigned({ headers, url }, body) {
  const [, scope, names, signature] = /AKIDTEST\/(\S+), SignedHeaders=(\S+), Signature=(\w+)/.exec(
    headers.authorization,
  );
  const hash = (data) => createHash('sha256').update(data).digest('hex');
  const hmac = (key, data) => createHmac('sha256', key).update(data).digest();
  const lines = names.split(';').map((name) => `${name}:${headers[name]}\n`);
  const canonical = ['POST', url, '', lines.join(''), names, hash(body)].join('\n');
  const key = scope.split('/').reduce(hmac, `AWS4${KEYS.secret_access_key}`);
  const signed = ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, hash(canonical)].join('\n');
  return hmac(key, signed).toString('hex') === signature;
}

const aws = createServer(async (request, response) => {
  const body = await text(request);
  const target = request.headers['x-amz-target'];
  const scope = /\d{8}\/(\S+)\/aws4_request/.exec(request.headers.authorization)[1];
  requests.push({
    scope,
    ...(target ? { target, ...JSON.parse(body) } : Object.fromEntries(new URLSearchParams(body))),
  });
  const granted = target
    ? JSON.stringify({ dbUser: USER, dbPassword: PASSWORD })
    : `<Result><DbUser>${USER}</DbUser><DbPassword>${PASSWORD.replace('&', '&amp;')}</DbPassword></Result>`;
  const usual = isSigned(request, body)
    ? [200, granted]
    : [403, '<Error><Message>The signature is wrong.</Message></Error>'];
  const [status, answer] = faults.shift() ?? usual;
  response.writeHead(status, { connection: 'close' }).end(answer);
});

beforeAll(() => once(aws.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => aws.close());
afterEach(() => {
  [requests, faults] = [[], []];
  vi.unstubAllEnvs();
});

function open(fields) {
  const endpoint_url = `http://127.0.0.1:${aws.address().port}`;
  const common = { method: 'iam', user: 'dq', password: null, cluster_id: 'shop', region: 'eu-west-1', endpoint_url };
  return sandbox().openWith({ ...common, ...KEYS, ...fields });
}

const userOf = async (warehouse) => (await warehouse.query('select current_user')).rows[0][0];

it.each([
  [
    { autocreate: true, db_groups: ['a', 'b'] },
    {
      scope: 'eu-west-1/redshift',
      Action: 'GetClusterCredentials',
      DbUser: 'dq',
      AutoCreate: 'true',
      'DbGroups.DbGroup.2': 'b',
    },
  ],
  [
    { method: 'iam_role', user: null },
    { Action: 'GetClusterCredentialsWithIAM', ClusterIdentifier: 'shop' },
  ],
  [
    { is_serverless: true, serverless_work_group: 'group', session_token: 'aws-test-token' },
    { scope: 'eu-west-1/redshift-serverless', target: 'RedshiftServerless.GetCredentials', workgroupName: 'group' },
  ],
])('signs in with %j', async (fields, request) => {
  expect(await userOf(open(fields))).toBe(USER);
  expect(requests).toMatchObject([request]);
  expect(redact(`${PASSWORD} ${KEYS.secret_access_key}`)).not.toContain('secret');
});

it("takes the keys of a profile in AWS's files", async () => {
  const credentials = `[ci]\naws_access_key_id = AKIDTEST\naws_secret_access_key = ${KEYS.secret_access_key}\n`;
  const dir = tempProject({ credentials, config: '' });
  vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', join(dir, 'credentials'));
  vi.stubEnv('AWS_CONFIG_FILE', join(dir, 'config'));
  expect(await userOf(open({ access_key_id: null, secret_access_key: null, iam_profile: 'ci' }))).toBe(USER);
});

it("gives AWS's reason for a refusal, and does not retry it", async () => {
  await expect(open({ secret_access_key: 'another-key' }).ready()).rejects.toMatchObject({
    kind: 'login',
    message: expect.stringContaining('The signature is wrong'),
    hint: expect.stringContaining('redshift:GetClusterCredentials'),
  });
  expect(requests).toHaveLength(1);
});

it('retries when AWS is busy', async () => {
  faults = [[400, '<Error><Code>Throttling</Code></Error>']];
  expect(await userOf(open({}))).toBe(USER);
  expect(requests).toHaveLength(2);
});

it('takes an answer without a password as a refusal', async () => {
  faults = [[200, 'null']];
  await expect(open({}).ready()).rejects.toThrow(/no password/);
});
