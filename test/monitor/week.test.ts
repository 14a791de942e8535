import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { projectOf, useSandbox } from '../checks/harness.js';
import { runDq, spawnDq } from '../support/cli.js';
import { postgresEngine } from '../support/engines.js';
import { webhookServer } from './webhook-server.js';

const sandbox = useSandbox(
  postgresEngine,
  'create table orders (loaded_at timestamp); create table refunds (loaded_at timestamp)',
);
const specOf = (...names) => ({
  sources: [
    {
      name: 'shop',
      schema: sandbox().schema,
      loaded_at_field: 'loaded_at',
      freshness: { warn_after: { count: 12, period: 'hour' }, error_after: { count: 36, period: 'hour' } },
      tables: names.map((name) => ({ name })),
    },
  ],
});

test("a monitor's week: fresh, stale, one alert, and recovery", async () => {
  const cwd = projectOf(sandbox(), specOf('orders'));
  const [hook, slack] = [await webhookServer(), await webhookServer()];
  const week = [];
  for (const [at, isLoaded] of [true, false, false, false, true, true].entries()) {
    const day = `2025-03-0${at + 3}`;
    if (isLoaded) await sandbox().run(`insert into orders values ('${day} 05:00')`);
    const flags = ['--as-of', `${day}T06:00`, '--history', 'history', '--webhook', hook.url, '--metrics', 'dq.prom'];
    const { code, output } = await runDq(['freshness', ...flags], { cwd, env: { DQ_SLACK_WEBHOOK: slack.url } });
    expect(output).not.toContain('s3cret-token');
    week.push(`exit ${code}, ${hook.delivered.length} sent`);
  }
  expect(week).toEqual([
    'exit 0, 0 sent',
    'exit 0, 0 sent',
    'exit 1, 1 sent',
    'exit 1, 1 sent',
    'exit 0, 2 sent',
    'exit 0, 2 sent',
  ]);
  expect(hook.delivered).toMatchObject(
    ['failing', 'recovered'].map((event) => ({ alerts: [{ event, name: 'freshness_shop_orders' }] })),
  );
  expect(slack.delivered).toMatchObject(Array(2).fill({ text: expect.stringContaining('freshness_shop_orders') }));
  expect(readdirSync(join(cwd, 'history')).filter((name) => name.startsWith('run-'))).toHaveLength(6);
  expect(readFileSync(join(cwd, 'dq.prom'), 'utf8')).toMatch(/^dq_check_age_seconds\{.*\} 3600$/m);
  expect((await runDq(['history', '--history', 'history'], { cwd })).stdout).toContain('freshness_shop_orders');
});

test('--wait holds no connection while it sleeps, and ends when the data has come', async () => {
  const role = `${sandbox().schema}_sensor`;
  await sandbox().run(`create role ${role} login password 'sensor-pass'; grant usage on schema ${sandbox().schema} to ${role};
    grant select on refunds to ${role}`);
  onTestFinished(() => sandbox().run(`drop owned by ${role}; drop role ${role}`));
  const cwd = projectOf(
    { ...sandbox(), fields: { ...sandbox().fields, user: role, password: 'sensor-pass' } },
    specOf('refunds'),
  );
  const start = async (interval) => {
    const run = spawnDq(['freshness', '--wait', '600', '--poke-interval', interval], { cwd });
    onTestFinished(() => void run.child.kill());
    let heard = '';
    while (!heard.includes('Waiting for 1 check')) heard += await once(run.child.stderr, 'data');
    return run;
  };

  const sleeper = await start('300');
  const observer = sandbox().open();
  const sessions = async () =>
    (await observer.query(`select count(*) from pg_stat_activity where usename = '${role}'`)).rows;
  await vi.waitFor(async () => expect(await sessions()).toEqual([['0']]), { timeout: 20_000, interval: 200 });
  sleeper.child.kill('SIGTERM');
  expect((await sleeper.done).code).toBe(143);

  expect((await runDq(['freshness', '--wait', '0.3'], { cwd })).code).toBe(1);
  const sensor = await start('0.3');
  await sandbox().run('insert into refunds values (now())');
  expect((await sensor.done).code).toBe(0);
});
