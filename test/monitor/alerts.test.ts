import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sendAlerts } from '../../src/monitor/alerts/send.js';
import { stateFileOf } from '../../src/monitor/alerts/state-file.js';
import { parseWebhook } from '../../src/monitor/alerts/webhook.js';
import { readHistory } from '../../src/monitor/history/store.js';
import { checkKey } from '../../src/results/check-key.js';
import { redact } from '../../src/support/secrets.js';
import { HOSTILE, reportHolding } from '../report/hostile.js';
import { errored, failed, report, result, temporaryFolder } from '../report/reports.js';
import { webhookServer } from './webhook-server.js';

const WHY = { condition: "email = 'private'", failures: 9, rows: 10, total_failures: 10, total_rows: 100 };
const QUICK = { backoffMs: [1, 1] };

async function monitor(kind = 'json', answers = []) {
  const server = await webhookServer(answers);
  const [folder, webhook] = [temporaryFolder(), parseWebhook(kind, server.url)];
  const send = (run, options) => sendAlerts(run, [webhook], folder, { ...QUICK, ...options });
  return {
    ...server,
    folder,
    webhook,
    send,
    run: (...results) => send(report(results)),
    events: () => server.delivered.map(({ alerts }) => alerts.map(({ event, name }) => `${name} ${event}`).join(', ')),
  };
}

const group = (key, value) => ({ key, value, low: 90, high: 1100 });

const STATES = {
  '.': [result('a')],
  F: [failed('a')],
  E: [errored('a', 'Down.')],
  w: [failed('a', 1, { status: 'warn' })],
  k: [failed('a', 1, { status: 'warn', known: { baseline_failures: 1 } })],
  '-': [result('a', { status: 'skipped', failures: null })],
  _: [result('other')],
};

test.each([
  ['..FFF..', ['failing', 'recovered']],
  ['F.F', ['failing', 'recovered', 'failing']],
  ['.w.', []],
  ['Fw', ['failing']],
  ['Fww.', ['failing', 'recovered']],
  ['FwFwE', ['failing', 'failing', 'failing']],
  ['F-_kEF', ['failing']],
  ['EEF.', ['failing', 'failing', 'recovered']],
])('the runs %s send %j', async (runs, expected) => {
  const { run, events } = await monitor();
  for (const state of runs) expect(await run(...STATES[state])).toEqual([]);
  expect(events()).toEqual(expected.map((event) => `a ${event}`));
});

test('a run that cannot start is an alert, and no recovery of its checks', async () => {
  const { run, send, events } = await monitor();
  await run(failed('a'));
  await send(report([], { project: 'named_after_its_folder', errors: [{ message: 'Bad spec.' }] }));
  await run(failed('a'));
  expect(events()).toEqual(['a failing', 'the run itself failing', 'the run itself recovered']);
});

test.each(['json', 'slack', 'teams'])(
  'no value of a row reaches a %s webhook or its state, nor the URL its state',
  async (kind) => {
    const { run, delivered, folder } = await monitor(kind, [400]);
    const row = { email: 'private' };
    const results = [
      failed('a', 1, { found: 'email is private', samples: [row], why: WHY, groups: [{ group: row, failures: 1 }] }),
      errored('b', '"private"'),
    ];
    await run(...results);
    const [name] = readdirSync(join(folder, 'alerts'));
    expect(name + readFileSync(join(folder, 'alerts', name), 'utf8')).not.toMatch(/private|s3cret|127\.0/);
    await run(...results);
    expect(delivered).toHaveLength(1);
    expect(JSON.stringify(delivered)).not.toContain('private');
    expect((await readHistory(folder)).skippedFiles).toEqual([]);
  },
);

test('a Slack message', async () => {
  const { run, send, delivered } = await monitor('slack');
  await run(failed('a'));
  const results = [
    result('a'),
    failed('b', 2, { age_seconds: 26 * 3600, expected: 'no older than 1 day', why: WHY }),
    errored('c', 'Down.'),
    failed('d', 1, { found: '1 of 2 groups out of range', measurements: [group('x', 0), group('y', 100)] }),
  ];
  const ownership = new Map([[checkKey(results[1]), { owners: ['@team'], tags: [] }]]);
  await send(report(results), { ownership, runUrl: 'https://ci.example/?a&b' });
  expect(delivered[1].text.split('\n')).toEqual([
    '*dq* `shop`: 3 checks began to fail, 1 check recovered',
    ":x: `b` on `main` failed: `26 hours old` · table `orders` · expected `no older than 1 day` · why `9 of 10 failing rows are in one segment, which the run's report names` · owner `@team`",
    ':x: `c` on `main` could not be judged · table `orders`',
    ':x: `d` on `main` failed: `1 of 2 groups out of range` · table `orders` · out of range `0 (expected 90 to 1,100)`',
    ':white_check_mark: `a` on `main` recovered · table `orders`',
    '<https://ci.example/?a&amp;b|Open the run>',
  ]);
});

test('why quotes its values only if asked to', async () => {
  const { send, delivered } = await monitor();
  await send(report([failed('a', 10, { why: WHY })]), { whyValues: true });
  expect(delivered[0].alerts[0].why).toContain(WHY.condition);
});

test('an anomaly has not recovered while the group that failed goes unjudged', async () => {
  const { run, events } = await monitor();
  await run(failed('a', 1, { measurements: [group('x', 0), group('y', 100)] }));
  await run(result('a', { measurements: [{ key: 'x', value: 0 }, group('y', 100)] }));
  expect(events()).toEqual(['a failing']);
  await run(result('a', { measurements: [group('x', 100), group('y', 100)] }));
  expect(events()).toEqual(['a failing', 'a recovered']);
});

test('a vanished group has not recovered when it is forgotten', async () => {
  const { run, events } = await monitor();
  await run(failed('a', 1, { vanished: ['x'], measurements: [group('y', 100)] }));
  await run(result('a', { measurements: [group('y', 100)] }));
  expect(events()).toEqual(['a failing']);
  await run(result('a', { measurements: [group('x', 100), group('y', 100)] }));
  expect(events()).toEqual(['a failing', 'a recovered']);
});

test('a fall to 0 has not recovered in a quiet hour', async () => {
  const { run, events } = await monitor();
  await run(failed('a', 1, { measurements: [group(undefined, 0)] }));
  await run(result('a', { measurements: [{ value: 0, low: 0, high: 6 }] }));
  expect(events()).toEqual(['a failing']);
  await run(result('a', { measurements: [group(undefined, 100)] }));
  expect(events()).toEqual(['a failing', 'a recovered']);
});

test.each([
  ['2025-03-06', { value: 31, low: 15, high: 49 }, '1 check settled at a new level'],
  ['2025-03-02', { value: 31, low: 15, high: 49 }, '1 check recovered'],
  ['2025-03-06', { value: 100, low: 20, high: 110 }, '1 check recovered'],
])('a fall to 30 that passes on %s with %j is told as "%s"', async (day, measurement, summary) => {
  const { send, delivered } = await monitor('slack');
  await send({ ...report([failed('a', 1, { measurements: [group(undefined, 30)] })]), as_of: '2025-03-01T00:00:00Z' });
  await send({ ...report([result('a', { measurements: [measurement] })]), as_of: `${day}T00:00:00Z` });
  expect(delivered[1].text).toContain(summary);
});

test("a Teams card holds users' text only as inert text runs, and stays under the size limit", async () => {
  const { send, delivered } = await monitor('teams');
  const text = `<at>All</at> [a](https://example.com) {{DATE(2025-01-01T00:00:00Z)}} ${'界'.repeat(500)} 90 to 110`;
  const results = Array.from({ length: 30 }, (_, at) => failed(`${at}${text}`, 1, { expected: text, table: text }));
  await send(report(results), { runUrl: 'https://ci.example/7' });
  const [{ contentType, content }] = delivered[0].attachments;
  expect(contentType).toBe('application/vnd.microsoft.card.adaptive');
  expect(new Set(content.body.map(({ type, inlines }) => `${type} ${inlines[0].type}`))).toEqual(
    new Set(['RichTextBlock TextRun']),
  );
  const lines = content.body.map(({ inlines }) => inlines[0].text);
  expect(lines.join()).not.toMatch(/<\/?at|\{\{/);
  expect(lines.slice(-2)).toEqual([
    expect.stringMatching(/^expected: .*90 to 110$/),
    expect.stringMatching(/^and \d+ more$/),
  ]);
  expect(content.actions).toMatchObject([{ url: 'https://ci.example/7' }]);
  expect(Buffer.byteLength(JSON.stringify(delivered[0]))).toBeLessThan(20_000);
});

test.each([...Object.entries(HOSTILE), ['mention', '<!channel> `<@U1>` &lt;']])(
  'Slack gets %s text as text',
  async (_, text) => {
    const structure = async (held) => {
      const { send, delivered } = await monitor('slack');
      await send(reportHolding(held));
      return delivered[0].text.replace(/`[^`\n<>]*`/g, 'CODE');
    };
    expect(await structure(text)).toBe(await structure('harmless'));
  },
);

test('a dead warehouse is one short Slack message', async () => {
  const { run, delivered } = await monitor('slack');
  await run(...Array.from({ length: 400 }, (_, at) => errored(`c${at}`, 'Down.')));
  expect(delivered.map(({ text }) => text.split('\n').slice(21))).toEqual([['and 380 more']]);
});

test.each([500, 429, 'drop'])('%s is tried again', async (answer) => {
  const { run, events } = await monitor('json', [answer, answer]);
  expect(await run(failed('a'))).toEqual([]);
  expect(events()).toEqual(['a failing']);
});

test.each([
  [[503, 503, 503], 'it answered HTTP 503'],
  [[404], 'it answered HTTP 404'],
  [[302], 'it answered HTTP 302'],
  [['drop', 'drop', 'drop'], 'it could not be reached (UND_ERR_SOCKET)'],
])(
  'after %j the alert is reported, and sent by the next run though the check has recovered',
  async (answers, cause) => {
    const { run, events, requests } = await monitor('json', [...answers]);
    expect(await run(failed('a'))).toMatchObject([
      { message: `Could not deliver 1 alert to the json webhook: ${cause}.` },
    ]);
    expect(requests).toHaveLength(answers.length);
    await run(result('a'));
    await run(result('a'));
    expect(events()).toEqual(['a failing, a recovered']);
  },
);

test('a webhook that never answers is given up on', async () => {
  const { send } = await monitor('json', ['hang']);
  const [problem] = await send(report([failed('a')]), { timeoutMs: 50, backoffMs: [] });
  expect(problem.message).toContain('did not answer in time');
});

test('each webhook has its own state', async () => {
  const [up, down] = [await monitor(), await monitor('json', [404])];
  const send = () => sendAlerts(report([failed('a')]), [up.webhook, down.webhook], up.folder, QUICK);
  expect(await send()).toMatchObject([{ message: expect.stringContaining('json webhook 2') }]);
  expect(await send()).toEqual([]);
  expect([up.events(), down.events()]).toEqual([['a failing'], ['a failing']]);
});

test('runs at the same time send an alert once, and lose none', async () => {
  const { run, events } = await monitor();
  await Promise.all([run(failed('a')), run(failed('a')), run(failed('b'))]);
  await run(result('a'), result('b'));
  expect(events().join(', ').split(', ').sort()).toEqual(['a failing', 'a recovered', 'b failing', 'b recovered']);
});

test('damaged state and a lock left by a killed run do not stop alerts', async () => {
  const { run, events, folder, webhook } = await monitor();
  await run(result('a'));
  const file = stateFileOf(folder, webhook);
  writeFileSync(file, '{"failing": 1}');
  writeFileSync(`${file}.lock`, '');
  utimesSync(`${file}.lock`, 0, 0);
  expect(await run(failed('a'))).toMatchObject([{ location: { file } }]);
  expect(await run(failed('a'))).toEqual([]);
  expect(events()).toEqual(['a failing']);
});

test('a URL is a secret, and its user and password sign in', async () => {
  const { url, requests } = await webhookServer();
  const given = url.replace('//', '//me:p%40ss@');
  await sendAlerts(report([failed('a')]), [parseWebhook('json', given)], temporaryFolder());
  expect(requests[0].headers.authorization).toBe(`Basic ${btoa('me:p@ss')}`);
  expect(redact(`to ${given}`)).toBe('to *****');
  expect(() => parseWebhook('slack', 'hooks/s3cret')).toThrow(/^The slack webhook is not an http or https URL\.$/);
});

test('a run that --fail-fast or a signal stopped is no alert of its own', async () => {
  const { send, events } = await monitor();
  for (const code of [1, 130])
    await send(report([failed('a')], { errors: [{ message: 'Stopped.' }], exit_code: code }));
  expect(events()).toEqual(['a failing']);
});
