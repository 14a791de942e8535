import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Baseline } from '../../src/gate/baseline.js';
import { checksToRerun } from '../../src/gate/rerun.js';
import { applyWaiver } from '../../src/gate/waiver.js';
import { jsonReport } from '../../src/report/formats/json.js';
import { readReport } from '../../src/results/read-report.js';
import { errored, failed, monitorRuns, report, result, shopReport, temporaryFolder } from '../report/reports.js';

function read(content) {
  const file = join(temporaryFolder(), 'report.json');
  writeFileSync(file, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
  return readReport(file);
}

function judge(before, now, checks = now) {
  const baseline = new Baseline(Array.isArray(before) ? report(before) : before, checks);
  const results = now.map((each) => baseline.judge(each));
  return {
    results,
    statuses: results.map((each) => each.status),
    notices: baseline.notices,
    ...baseline.changes(results),
  };
}

test('a limit that cuts both counts does not hide growth', () => {
  const cut = (whole) => [{ ...failed('a', 2), failures_before_limit: whole }];
  expect([5, 6].flatMap((whole) => judge(cut(5), cut(whole)).statuses)).toEqual(['warn', 'fail']);
});

describe('readReport', () => {
  test.each([shopReport(), monitorRuns()[20]])('reads what --json writes', (run) => {
    expect(read(jsonReport(run))).toEqual(run);
  });

  test("reads it in UTF-16, as PowerShell's > leaves it", () => {
    expect(read(Buffer.from(`\ufeff${jsonReport(shopReport())}`, 'utf16le'))).toEqual(shopReport());
  });

  test('the minimal form serves as a baseline', () => {
    const results = [
      { name: 'a', warehouse: 'main', status: 'fail', failures: 2 },
      { name: 'b', warehouse: 'main', status: 'pass', failures: 0, blind_spot: { failures: 2, reason: 'NULL' } },
      { name: 'c', warehouse: 'main', status: 'fail' },
    ];
    const now = [failed('a', 2), failed('b'), failed('c')];
    expect(judge(read({ version: 1, queries: 12, results }), now).statuses).toEqual(['warn', 'fail', 'fail']);
  });

  test.each([
    ['', 'is empty'],
    ['{"version": 1, "resu', 'not valid JSON'],
    ['password: hunter2', /^This is not valid JSON\.$/],
    ['null', 'no JSON object'],
    [{ results: [] }, '"version" is missing or wrong'],
    [{ version: 1 }, '"results" is missing or wrong'],
    [{ version: 2 }, 'has version 2'],
    [{ version: 1, started_at: 'noon', results: [] }, '"started_at"'],
    [{ version: 1, results: [result('a'), { ...result('b'), status: 'ok' }] }, '"results[1].status"'],
    [{ version: 1, results: [{ ...failed('a'), failures: '9' }] }, '"results[0].failures"'],
  ])('refuses %j', (content, message) => {
    expect(() => read(content)).toThrow(message);
  });
});

describe('a baseline', () => {
  const warned = (count, fields) => failed('a', count, { status: 'warn', ...fields });
  const waiver = { reason: 'Soon.', until: '2025-01-01', expired: false };

  test.each([
    ['as many failures', failed('a', 3), failed('a', 3), 'warn'],
    ['fewer', failed('a', 3), failed('a', 1), 'warn'],
    ['more', failed('a', 3), failed('a', 4), 'fail'],
    ['a sum further below zero', failed('a', -3), failed('a', -30), 'fail'],
    ['a smaller sum of the other sign', failed('a', -30), failed('a', 3), 'fail'],
    ['a pass under a threshold before', result('a', { failures: 9 }), failed('a'), 'fail'],
    ['a warning before', warned(9), failed('a'), 'fail'],
    ['a waived failure before', warned(9, { waiver }), failed('a'), 'fail'],
    ['an error before', errored('a', 'Down.'), failed('a'), 'fail'],
    ['an error now', failed('a'), errored('a', 'Down.'), 'error'],
    ['an error both times', errored('a', 'Down.'), errored('a', 'Down.'), 'error'],
    ['another warehouse', failed('a'), failed('a', 1, { warehouse: 'app' }), 'fail'],
    ['a new name on the same id', failed('a'), failed('b', 1, { id: 'test.shop.a' }), 'warn'],
    ['a new id under the same name', failed('a'), failed('a', 1, { id: 'new' }), 'warn'],
    ['the same name on another table', failed('a'), failed('a', 1, { id: 'new', table: 'users' }), 'fail'],
  ])('with %s', (_, before, now, status) => {
    const [judged] = judge([before], [now]).results;
    expect(judged.status).toBe(status);
    expect(judged.known).toEqual(status === 'warn' ? { baseline_failures: before.failures } : undefined);
  });

  test('says what is worse', () => {
    expect(judge([failed('a', 3)], [failed('a', 4)]).results[0].message).toBe(
      'Worse than the baseline: it had 3 failures.',
    );
  });

  test('that holds known failures is the next baseline, and only tightens', () => {
    const next = read(jsonReport(report(judge([failed('a', 5)], [failed('a', 3)]).results)));
    expect(judge(next, [failed('a', 3)]).statuses).toEqual(['warn']);
    expect(judge(next, [failed('a', 4)]).statuses).toEqual(['fail']);
    expect(judge(next, [result('a')]).fixed).toEqual([{ name: 'a', warehouse: 'main' }]);
  });

  test("never lends one check's failures to a namesake", () => {
    const [old, x, y] = ['old', 'x', 'y'].map((id) => failed('a', 1, { id }));
    expect(judge([old], [old, x]).statuses).toEqual(['warn', 'fail']);
    expect(judge([old], [x], [old, x]).statuses).toEqual(['fail']);
    expect(judge([old], [x, y])).toMatchObject({ statuses: ['fail', 'fail'], removed: [] });
    expect(judge([old, result('a', { id: 'y' })], [x]).statuses).toEqual(['fail']);
  });

  test('lists what is fixed and removed, but not what was left unselected', () => {
    const before = [
      ...['fixed', 'gone', 'unselected', 'broken'].map((name) => failed(name)),
      result('gone_passing'),
      failed('fixed', 1, { warehouse: 'other_target' }),
    ];
    const now = [result('fixed'), errored('broken', 'Down.')];
    expect(judge(before, now, [...now, result('unselected')])).toMatchObject({
      fixed: [{ name: 'fixed', warehouse: 'main' }],
      removed: ['gone', 'gone_passing'].map((name) => ({ name, warehouse: 'main' })),
    });
  });

  test('of another target says why it excuses nothing', () => {
    expect(judge([failed('a', 1, { warehouse: 'prod' })], [failed('a')]).notices).toEqual([
      'The baseline has no results for "main", so any failure there is new. It covers: prod.',
    ]);
  });

  const grouped = (counts, atFault = Object.keys(counts).length) =>
    failed('a', 10, {
      groups: Object.entries(counts).map(([region, failures]) => ({ group: { region }, failures })),
      groups_at_fault: atFault,
    });

  test.each([
    ['the same groups', grouped({ EU: 6, US: 4 }), grouped({ US: 4, EU: 6 }), 'warn'],
    ['another group', grouped({ EU: 6, US: 4 }), grouped({ EU: 6, BR: 4 }), 'fail'],
    ['one group worse', grouped({ EU: 6, US: 4 }), grouped({ EU: 5, US: 5 }), 'fail'],
    ['more groups than are listed', grouped({ EU: 6 }, 2), grouped({ EU: 6 }, 3), 'fail'],
    ['a group that may have been unlisted', grouped({ EU: 4 }, 3), grouped({ BR: 4 }, 3), 'fail'],
    ['a group too bad to have been unlisted', grouped({ EU: 4 }, 3), grouped({ BR: 5 }, 3), 'fail'],
    ['no groups in the baseline', failed('a', 10), grouped({ BR: 10 }), 'fail'],
  ])('with an equal total and %s', (_, before, now, status) => {
    expect(judge([before], [now]).statuses).toEqual([status]);
  });
});

describe('a waiver', () => {
  const waiver = { reason: 'Backfill.', until: '2025-03-10' };

  test.each([
    ['2025-03-10T23:59:59.999Z', 'warn', false],
    ['2025-03-11T00:00:00.000Z', 'fail', true],
  ])('at %s gives %s', (now, status, expired) => {
    expect(applyWaiver(failed('a'), waiver, new Date(now))).toMatchObject({ status, waiver: { ...waiver, expired } });
  });

  test('excuses no error, and nothing with a date that cannot be read', () => {
    expect(applyWaiver(errored('a', 'Down.'), waiver, new Date(0))).toEqual(errored('a', 'Down.'));
    expect(applyWaiver(failed('a'), { ...waiver, until: 'soon' }, new Date(0)).status).toBe('fail');
  });
});

describe('a rerun', () => {
  const statuses = ['pass', 'warn', 'fail', 'error', 'skipped'];
  const checks = [...statuses, 'new'].map((name) => result(name));

  test('takes what did not pass, and names what it cannot find', () => {
    const rerun = checksToRerun(
      report([...statuses.map((status) => result(status, { status })), failed('gone')]),
      checks,
    );
    expect(rerun.checks.map(({ name }) => name)).toEqual(['warn', 'fail', 'error', 'skipped']);
    expect(rerun.unmatched).toEqual([{ name: 'gone', warehouse: 'main' }]);
  });

  test('takes everything after a run that could not start, and nothing after a clean one', () => {
    expect(checksToRerun(report([], { errors: [{ message: 'Bad spec.' }] }), checks).checks).toEqual(checks);
    expect(checksToRerun(report([result('pass')]), checks).checks).toEqual([]);
  });
});
