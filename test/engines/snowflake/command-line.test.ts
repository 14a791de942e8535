import { generateKeyPairSync } from 'node:crypto';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Refusal } from '../../snowflake-stand-in/refusal.js';
import { StandIn } from '../../snowflake-stand-in/server.js';
import { Certificates } from '../../support/certificates.js';
import { spawnDq, tempProject } from '../../support/cli.js';

const PATIENCE = { timeout: 30_000 };
const source = (table) =>
  JSON.stringify({ version: 2, sources: [{ name: 'shop', schema: 'public', tables: [table] }] });
const ORDERS = source({ name: 'orders', columns: [{ name: 'id', tests: ['unique', 'not_null'] }] });

/** Stands for the browser: it follows the identity provider's redirect, or with WALKS_AWAY does nothing. */
const BROWSER = `#!${process.execPath}
if (!process.env.WALKS_AWAY) fetch(process.argv[2]).catch(() => {});
`;

let standIn: StandIn;
let certificates: Certificates;

beforeAll(async () => {
  certificates = new Certificates();
  standIn = await StandIn.start({
    tls: { key: certificates.text('server.key'), cert: certificates.text('server.crt') },
  });
  await standIn.load(`create table public.orders as from (values (9007199254740993), (9007199254740993)) v(id);
    create table public.pause as select 1 as id`);
});
afterAll(() => standIn.stop());

/** Starts `dq check` in a project of its own, with a home of its own. */
function start(fields, { spec = ORDERS, args = [], env = {} } = {}) {
  for (const log of [standIn.logins, standIn.statements]) log.length = 0;
  const warehouses = { snow: { ...standIn.fields, schema: 'public', ...fields } };
  const cwd = tempProject({ 'dq.yml': JSON.stringify({ warehouses }), 'checks/shop.yml': spec });
  const browser = join(tempProject({ browser: BROWSER }), 'browser');
  chmodSync(browser, 0o755);
  const home = tempProject();
  const trust = { NODE_EXTRA_CA_CERTS: certificates.path('authority.crt') };
  const own = { HOME: home, XDG_CACHE_HOME: undefined, BROWSER: browser, ...trust, ...env };
  return { cwd, home, ...spawnDq(['check', ...args], { cwd, env: own }) };
}

test('a run leaves no file, prints only its report, and keeps every digit', async () => {
  const { cwd, home, done } = start({}, { args: ['--json', 'out.json'] });
  const { code, stdout, stderr } = await done;
  expect([code, stderr]).toEqual([1, '']);
  expect(stdout).toContain('9007199254740993');
  expect(stdout).not.toMatch(/"level"|snowflake-sdk|Connection\[/);
  expect([readdirSync(cwd).sort(), readdirSync(home)]).toEqual([['checks', 'dq.yml', 'out.json'], []]);
  expect(JSON.parse(readFileSync(join(cwd, 'out.json'), 'utf8')).queries).toBe(standIn.statements.length);
  expect([standIn.logins.length, standIn.sessions.size]).toEqual([1, 0]);
  // What the SDK reports when it has not asked any cloud's metadata address.
  expect(standIn.logins[0]).toMatchObject({ CLIENT_ENVIRONMENT: { PLATFORM: ['disabled'] } });
});

describe('with --debug, no secret is shown', () => {
  const args = ['--debug', '--json', 'out.json'];
  const shown = async ({ cwd, done }) => {
    const { code, output } = await done;
    return { code, text: output + readFileSync(join(cwd, 'out.json'), 'utf8') };
  };

  test('of a key pair that is refused', async () => {
    const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const passphrase = 'phrase-of-the-key';
    const der = privateKey
      .export({ format: 'der', type: 'pkcs8', cipher: 'aes-256-cbc', passphrase })
      .toString('base64');
    const { code, text } = await shown(start({ private_key: der, private_key_passphrase: passphrase }, { args }));
    expect([code, standIn.logins.length]).toEqual([2, 1]);
    expect(text).toContain('JWT token is invalid');
    for (const secret of [der.slice(100, 140), passphrase, standIn.logins[0].TOKEN, standIn.identity.password]) {
      expect(text).not.toContain(secret);
    }
  });

  test('of OAuth, even when the server repeats it', async () => {
    const { refreshToken, client, accessTokens } = standIn.identity;
    const fields = { authenticator: 'oauth', token: refreshToken, oauth_client_id: client.id };
    const secrets = () => [refreshToken, client.secret, accessTokens.at(-1)];
    const echo = Object.defineProperty(new Refusal('000904', ''), 'message', { get: () => `Heard ${secrets()}` });
    standIn.queries.scripted.push(...Array(20).fill(echo));
    const { code, text } = await shown(start({ ...fields, oauth_client_secret: client.secret }, { args }));
    standIn.queries.scripted.length = 0;
    expect(code).toBe(2);
    expect(text).toContain('Heard *****,*****,*****');
    for (const secret of secrets()) expect(text).not.toContain(secret);
  });
});

test('a certificate that is not trusted is refused before any secret is sent', async () => {
  const { code, output } = await start({}, { env: { NODE_EXTRA_CA_CERTS: undefined } }).done;
  expect([code, standIn.logins]).toEqual([2, []]);
  expect(output).toContain('NODE_EXTRA_CA_CERTS');
});

describe('the browser', () => {
  const fields = { authenticator: 'externalbrowser', password: null, threads: 4 };

  test('is asked once', async () => {
    const { code, stdout, stderr } = await start(fields).done;
    expect([code, standIn.logins.length]).toEqual([1, 1]);
    expect(stderr.match(/identity-provider/g)).toHaveLength(1);
    expect(stdout).not.toContain('identity-provider');
  });

  test('is not waited for beyond connect_timeout', async () => {
    const { code, output } = await start({ ...fields, connect_timeout: 1 }, { env: { WALKS_AWAY: '1' } }).done;
    expect([code, standIn.logins]).toEqual([2, []]);
    expect(output).toContain('no answer within 1 s');
  });
});

test('SIGINT leaves no statement running and no session open', async () => {
  const slow = { 'dbt_utils.expression_is_true': { expression: 'system$wait(600) is not null' } };
  const { child, done } = start({}, { spec: source({ name: 'pause', tests: [slow] }) });
  await expect.poll(() => standIn.statements.at(-1)?.sqlText, PATIENCE).toContain('system$wait');
  child.kill('SIGINT');
  expect([(await done).code, standIn.queries.running, standIn.sessions.size]).toEqual([130, 0, 0]);
});
