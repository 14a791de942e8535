import { describe, expect, test } from 'vitest';
import { NO_ROWS } from '../../src/plan/index.js';
import { baseResult, judgedResult, toRunError, unjudgedResult } from '../../src/run/check-result.js';
import { summarizeExtent } from '../../src/run/extent/summary.js';
import { evaluateThresholds, statusOfCount } from '../../src/run/verdict.js';
import { aggregateParts, compiled, rowParts } from '../plan/compiled.js';
import { answering, refusalOf } from '../support/unit.js';

const blindSpot = { failures: 3, failingRows: 30, reason: 'NULL' };

describe('a verdict', () => {
  /** Each failure stands for ten rows. */
  async function judge(config, failures, { answers = [], counts = {}, ...fields } = {}) {
    const query = answering(...answers.map((value) => (Array.isArray(value) ? value : [[value]])));
    const check = compiled({ config, ...fields });
    const { crossed, ...verdict } = await evaluateThresholds(
      { check, failures, failingRows: failures * 10, ...counts },
      query,
    );
    expect(query.sent).toHaveLength(answers.length);
    return { ...verdict, crossed: crossed?.text, sent: query.sent };
  }
  const tiers = { errorIf: '> 5', warnIf: '> 2' };
  const cut = (limit, failures) => ({
    failures,
    reason: `limit: ${limit} cuts the count from ${failures}`,
    counted: false,
  });
  const seen = (counted) => ({ failures: 3, reason: 'NULL', counted });
  const blind = { counts: { blindSpot } };
  const over = (columns, rest = 'where bad') => `select ${columns} from (select * from t ${rest}) dbt_internal_test`;

  test.each([
    [tiers, 2, {}, { status: 'pass', failures: 2, rowsAtFault: 20, crossed: undefined }],
    [tiers, 3, {}, { status: 'warn', crossed: '> 2' }],
    [tiers, 6, {}, { status: 'fail', crossed: '> 5' }],
    [{ errorIf: '> 1%', severity: 'warn' }, 6, {}, { status: 'warn', crossed: '!= 0' }],
    [{}, 0, blind, { status: 'pass', failures: 0, blindSpot: seen(false) }],
    [{ strict: true }, 1, blind, { status: 'fail', failures: 4, rowsAtFault: 40, blindSpot: seen(true) }],
    [{ limit: 4 }, 4, {}, { failures: 4, blindSpot: undefined }],
    [{ limit: 4 }, 9, blind, { status: 'fail', failures: 4, beforeLimit: 9, blindSpot: seen(false) }],
    [{ limit: 4, strict: true }, 9, {}, { failures: 9 }],
    [{ limit: 4 }, 9, { query: { weight: 'w' } }, { failures: 9 }],
    [{ limit: 4 }, 9, { query: { imbalance: 'w' } }, { failures: 9 }],
    [{ ...tiers, limit: 4 }, 9, {}, { status: 'warn', failures: 4, beforeLimit: 9, blindSpot: cut(4, 9) }],
    [{ ...tiers, limit: 1 }, 9, {}, { status: 'pass', failures: 9, beforeLimit: undefined, blindSpot: cut(1, 9) }],
    [{ ...tiers, limit: 1 }, 2, {}, { status: 'pass', failures: 2, blindSpot: undefined }],
    [{ errorIf: '> 10%' }, 1, { answers: [99] }, { status: 'fail', rowsChecked: 99, sent: ['select count(*) from t'] }],
    [{ errorIf: '> 10%' }, 1, { answers: [100] }, { status: 'warn' }],
    [{ errorIf: '= 100%' }, 1, { answers: [0], counts: { failingRows: 0 } }, { status: 'fail' }],
    [{ warnIf: '> 10%', severity: 'warn' }, 1, { answers: [99] }, { status: 'warn' }],
    [{ errorIf: '> 10%' }, 0, {}, { status: 'pass', rowsChecked: undefined }],
    [
      { errorIf: '> 10%', failCalc: 'sum(n)' },
      2,
      { answers: [10, 100] },
      { status: 'warn', failures: 10, rowsAtFault: 20 },
    ],
    [
      { errorIf: 'in (2)' },
      2,
      { answers: [1] },
      { status: 'fail', sent: [over('case when 2 in (2) then 1 when not (2 in (2)) then 0 end, count(*)')] },
    ],
    [{ errorIf: 'in (2)' }, 1, { answers: [0] }, { status: 'warn' }],
    [{ failCalc: 'sum(n)' }, 2, { answers: [-1.5] }, { status: 'fail', failures: -1.5, sent: [over('(sum(n))')] }],
    [
      { failCalc: 'sum(n)' },
      0,
      { answers: [null] },
      { status: 'pass', failures: 0, sent: [over('(sum(n))', 'where (bad) and (1 = 0)')] },
    ],
    [{ failCalc: 'n' }, 0, { answers: [[]] }, { status: 'pass' }],
    [{ failCalc: 'sum(n) + 1' }, 0, { answers: [1] }, { status: 'fail' }],
    [
      { failCalc: 'n', limit: 1 },
      2,
      { answers: [7, 3] },
      { failures: 3, beforeLimit: 7, sent: [over('(n)'), over('(n)', 'where bad limit 1')] },
    ],
    [{ failCalc: 'n', strict: true }, 0, { ...blind, answers: [0] }, { failures: 3 }],
    [{ failCalc: 'n', strict: true }, 0, { ...blind, answers: [8] }, { failures: 8 }],
    [{ failCalc: 'n', strict: true }, 1, { ...blind, answers: [0] }, { failures: 0 }],
    [{ failCalc: 'sum(pay)', hiddenColumns: ['pay'] }, 2, { answers: [77] }, { failures: 2, hiddenValue: 77 }],
  ])('with %j and %d failures, case %#', async (config, failures, fields, verdict) => {
    expect(await judge(config, failures, fields)).toMatchObject(verdict);
  });

  test('has no count before the limit when the limit cuts nothing', async () => {
    expect((await judge({ limit: 4 }, 4)).beforeLimit).toBeUndefined();
  });

  const notNumber = [
    'cannot_judge',
    'fail_calc did not give a number for the failing rows.',
    'Wrap it in coalesce(…, 0).',
  ];
  test.each([
    [
      { errorIf: '> x' },
      { answers: [null] },
      [
        'cannot_judge',
        'The threshold "> x" is NULL for a count of 2.',
        'Give its SQL a value to fall back on, with coalesce(…, 0).',
      ],
    ],
    [
      { failCalc: 'n' },
      { answers: [[[1], [2]]] },
      ['invalid_setting', 'fail_calc gave 2 values.', 'Make it an aggregate, such as sum(n_records).'],
    ],
    [{ failCalc: 'n' }, { answers: [null] }, notNumber],
    [{ failCalc: 'n' }, { answers: ['NaN'] }, notNumber],
    [
      { errorIf: '> 1%' },
      { source: undefined },
      [
        'invalid_setting',
        'A share needs to know which rows were checked, and this test is a free query.',
        'Give the threshold as a count.',
      ],
    ],
  ])('with %j and %j is refused', async (config, fields, [code, message, hint]) => {
    expect(await refusalOf(() => judge(config, 2, fields))).toEqual({ code, message, hint });
  });

  test('of a plain count takes only plain thresholds', async () => {
    const statuses = (config) => [0, 1, 2].map((count) => statusOfCount(compiled({ config }), count, 4));
    expect(statuses({ errorIf: '> 25%' })).toEqual(['pass', 'warn', 'fail']);
    expect(statuses({ severity: 'warn' })).toEqual(['pass', 'warn', 'warn']);
    expect(await refusalOf(() => statuses({ errorIf: '> x' }))).toEqual({
      code: 'invalid_setting',
      message: 'This check takes a plain threshold such as "> 2", not "> x".',
    });
  });
});

describe('a result', () => {
  const [url, masked] = ['x://u:pw@h', 'x://u:*****@h'];
  const resultOf = (fields, verdict = {}, { samples, ...counts } = {}) =>
    judgedResult(
      { check: compiled(fields), ...counts },
      { status: 'fail', failures: 2, rowsAtFault: 5, ...verdict },
      { samples },
      '/p',
    );
  const unit = (unit) => ({ query: { unit } });

  test.each([
    [{}, { status: 'pass', failures: 0 }, {}, undefined],
    [{}, { status: 'pass' }, {}, '2 failing rows'],
    [{}, { failures: 0, crossed: { text: '< 1' } }, {}, 'nothing wrong (error_if: < 1)'],
    [
      {},
      { status: 'warn', rowsChecked: 300, crossed: { text: '> 1%' } },
      {},
      '2 failing rows, 1.67% of 300 rows (warn_if: > 1%)',
    ],
    [{}, { crossed: { text: '!=0' } }, {}, '2 failing rows'],
    [{}, { crossed: { text: '!= 0' } }, {}, '2 failing rows'],
    [{ config: { failCalc: 'sum(n)\n' } }, {}, {}, 'sum(n) is 2'],
    [{ config: { failCalc: 'sum(n)' } }, { hiddenValue: 9 }, {}, 'sum(n) is *****'],
    [{ query: { countQuery: 'q' } }, {}, {}, 'a count of 2'],
    [{}, {}, { blindSpot: { reason: NO_ROWS } }, 'no rows'],
    [{}, {}, { hasNoGroups: true }, 'no rows'],
    [unit('group'), {}, { blindSpot }, '2 failing groups'],
    [unit('table'), {}, { samples: [{ low: 0, high: null }] }, 'low is 0, high is NULL'],
    [unit('table'), {}, {}, '2 failures'],
    [{ query: { weight: 'w' } }, {}, {}, '5 rows with no counterpart, counted as 2 failures'],
    [{ query: { imbalance: 'w' } }, {}, {}, '5 rows with no counterpart, counted as 2 failures'],
    [unit('value'), {}, {}, '2 failing values in 5 rows'],
    [{ ...unit('combination'), shareable: { kind: 'keys' } }, {}, {}, '2 repeated combinations in 5 rows'],
  ])('of %j, %j and %j has found %j', (fields, verdict, counts, found) => {
    expect(resultOf(fields, verdict, counts).found).toBe(found);
  });

  test('holds no secret', () => {
    const meta = (text) => ({ text, list: [text, 1], nested: { text, none: null } });
    expect(
      baseResult(
        compiled({ check: { description: url, meta: meta(url) } }).check,
        { status: 'pass', failures: 0 },
        '/p',
      ),
    ).toEqual({
      ...{
        name: 'c',
        warehouse: 'w',
        status: 'pass',
        failures: 0,
        id: 'test.p.c',
        type: 'custom',
        table: 't',
        tags: [],
      },
      ...{ description: masked, meta: meta(masked), file: 'spec.yml', line: 3, seconds: 0 },
    });
    expect(toRunError({ message: url, hint: url }, '/p')).toEqual({
      code: 'invalid_setting',
      message: masked,
      hint: masked,
    });
  });

  test.each([
    [undefined, 'Why.'],
    [{ file: '/p/spec.yml', line: 3 }, 'Why.'],
    [{ file: '/p/spec.yml', line: 4 }, 'spec.yml:4: Why.'],
    [{ file: '/p/m.sql', line: 3 }, 'm.sql:3: Why.'],
    [{ file: '/p/m.sql' }, 'm.sql: Why.'],
  ])('with an error at %j says %j', (location, message) => {
    const check = compiled();
    const cause = { code: 'sql_error', message: 'Why.', hint: 'How.', location };
    expect(unjudgedResult(check.check, 'error', cause, '/p', check)).toMatchObject({
      ...{ status: 'error', failures: null, code: 'sql_error', message, hint: 'How.' },
      ...{ expected: 'all is well', sql: 'select *\nfrom t\nwhere bad' },
    });
    expect(unjudgedResult(check.check, 'skipped', cause, '/p')).toMatchObject({
      code: undefined,
      expected: undefined,
      sql: undefined,
    });
  });

  const bounded = (bounds, unit = 'table') => ({
    query: { unit },
    shareable: aggregateParts({}, { bounds: { of: 'm', ...bounds } }),
  });
  test.each([
    [{ shareable: { kind: 'keys' } }, 1, { rows_at_fault: 5 }],
    [{ shareable: { kind: 'keys' }, config: { failCalc: 'n' } }, 1, {}],
    [{ shareable: rowParts({ countsRows: false }) }, 1, { rows_at_fault: 5 }],
    [{ shareable: rowParts() }, 1, {}],
    [{}, 1, {}],
    [bounded({ low: '0.3', high: '9' }), 0.1, { off_by: 0.2 }],
    [bounded({ low: '1' }), '-4', { off_by: 5 }],
    [bounded({ high: '9' }), 11, { off_by: 2 }],
    [bounded({ high: '9' }), null, { off_by: null }],
    [bounded({ high: '9' }), undefined, {}],
    [bounded({ high: '9' }), '*****', {}],
    [bounded({ high: 'other' }), 11, {}],
    [bounded({ high: '9' }, 'group'), 11, {}],
  ])('shows how bad it is, case %#', (fields, m, summary) => {
    const summarize = (status, samples) => summarizeExtent(compiled(fields), { status, rowsAtFault: 5 }, { samples });
    expect(summarize('fail', [{ m }])).toEqual(summary);
    expect(summarize('pass', [{ m }])).toEqual({});
    for (const samples of [[], undefined]) expect(summarize('fail', samples).off_by).toBeUndefined();
  });
});
