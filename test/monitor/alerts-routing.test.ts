import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { findRunUrl } from '../../src/monitor/alerts/run-url.js';
import { tempProject } from '../support/cli.js';
import { webhookServer } from './webhook-server.js';

const notNull = (name, config = {}) => ({ not_null: { name, config } });
const table = (name, more = {}, tests = [notNull(name)]) => ({
  name,
  ...more,
  columns: [{ name: 'id', data_tests: tests }],
});
const hook = (name) => ({ webhook: `{{ env_var('${name}') }}` });
const events = ({ delivered }) =>
  delivered.splice(0).flatMap(({ alerts }) => alerts.map(({ name, event }) => `${name} ${event}`));

/** Every table of the spec reads one file, so all checks fail or pass together. */
function monitored(spec) {
  const projectDir = tempProject();
  const write = (name, text) => writeFileSync(join(projectDir, name), text);
  const names = [...(spec.models ?? []), ...(spec.sources?.[0].tables ?? [])].map(({ name }) => name);
  return (alerts, env, { isBad = true, ...options } = {}) => {
    for (const name of names) write(`${name}.csv`, `id,x\n1,1\n${isBad ? '' : '2'},2\n`);
    write(
      'dq.yml',
      JSON.stringify({ warehouses: { main: { type: 'duckdb', files: '.' } }, 'spec-paths': ['spec.yml'], alerts }),
    );
    write('spec.yml', JSON.stringify(spec));
    return check({ projectDir, history: join(projectDir, '.history'), env, samples: 0, ...options });
  };
}

test('an alert names its table, its owner and the run', async () => {
  const server = await webhookServer();
  const run = monitored({
    groups: [{ name: 'finance', owner: { name: 'Finance', email: 'finance@example.com' } }],
    sources: [{ name: 'raw', meta: { owner: 'loaders' }, tables: [table('of_source')] }],
    models: [
      table('of_model', { meta: { owner: ['@a', '@b'] } }, [
        notNull('of_model'),
        notNull('own', { meta: { owner: 'c' } }),
      ]),
      table('of_group', { group: 'finance' }),
      table('elementary', { config: { meta: { alerts_config: { owner: '@d' } } } }),
      table('nobody'),
    ],
  });
  await run(undefined, { CI_JOB_URL: 'https://ci.example/7' }, { webhooks: [server.url] });
  const [{ alerts }] = server.delivered;
  expect(Object.fromEntries(alerts.map(({ name, owners }) => [name, owners]))).toEqual({
    of_source: ['loaders'],
    of_model: ['@a', '@b'],
    own: ['c'],
    of_group: ['finance', 'Finance', 'finance@example.com'],
    elementary: ['@d'],
  });
  expect(alerts[0]).toMatchObject({ table: 'raw.of_source', run_url: 'https://ci.example/7' });
});

const SPEC = {
  models: [table('a', { meta: { owner: '@Team' } }), table('b', { config: { tags: ['pii'] } }), table('c')],
};
const ROUTES = [
  { owners: ['team'], ...hook('TEAM') },
  { tags: 'pii', ...hook('PII') },
];

test('each route gets its own alerts once, though another is down, and a recovery follows its alert', async () => {
  const [team, pii, rest] = [await webhookServer([404]), await webhookServer(), await webhookServer()];
  const env = { TEAM: team.url, PII: pii.url, REST: rest.url };
  const run = monitored(SPEC);
  const alerts = { routes: ROUTES, default: hook('REST') };
  expect((await run(alerts, env)).notices).toEqual([expect.stringContaining('Could not deliver 1 alert')]);
  expect([team, pii, rest].map(events)).toEqual([[], ['b failing'], ['c failing']]);
  await run(alerts, env);
  expect([team, pii, rest].map(events)).toEqual([['a failing'], [], []]);
  await run({ ...alerts, routes: ROUTES.map((route) => ({ ...route, owners: 'other', tags: 'other' })) }, env, {
    isBad: false,
  });
  expect([team, pii, rest].map(events)).toEqual([['a recovered'], ['b recovered'], ['c recovered']]);
});

test('no alert is lost to an unset variable, a missing default or a mistake', async () => {
  const [team, rest] = [await webhookServer(), await webhookServer()];
  const unset = await monitored(SPEC)({ routes: ROUTES }, { TEAM: team.url }, { webhooks: [rest.url] });
  expect(unset.notices).toEqual([expect.stringMatching(/gets no alerts.*PII/)]);
  expect([team, rest].map(events)).toEqual([['a failing'], ['b failing', 'c failing']]);

  await monitored(SPEC)({ routes: [ROUTES[0]] }, { TEAM: team.url });
  expect(events(team)).toEqual(['a failing', 'b failing', 'c failing']);

  const mistaken = await monitored(SPEC)({ rutes: ROUTES, default: hook('REST') }, { REST: rest.url });
  expect(mistaken.errors).toMatchObject([{ code: 'unknown_key' }]);
  expect(events(rest)).toEqual(['the run itself failing']);
  expect(JSON.stringify([unset, mistaken])).not.toContain('s3cret');
});

const GITHUB = { GITHUB_SERVER_URL: 'https://github.example', GITHUB_REPOSITORY: 'o/r', GITHUB_RUN_ID: '7' };

test.each([
  [GITHUB, 'https://github.example/o/r/actions/runs/7'],
  [{ ...GITHUB, DQ_RUN_URL: 'https://me:pw@ci.example/a|b>' }, 'https://ci.example/a%7Cb%3E'],
  [{ ...GITHUB, GITHUB_RUN_ID: '' }, undefined],
  [{ BUILD_URL: 'javascript:alert(1)' }, undefined],
])('the run of %j', (env, url) => {
  expect(findRunUrl(env)).toBe(url);
});
