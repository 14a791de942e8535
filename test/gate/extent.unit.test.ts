import { describe, expect, test } from 'vitest';
import { hasDerivedRows } from '../../src/run/extent/derived-rows.js';
import { ExtentMeter } from '../../src/run/extent/measure.js';
import { planReadings, roundFloatCell } from '../../src/run/extent/readings.js';
import { aggregateParts, compiled, output, rowParts, sourceNamed } from '../plan/compiled.js';
import { answering, oneLine, rowsOf } from '../support/unit.js';

const hiding = (...hiddenColumns) => ({ config: { hiddenColumns } });
const byGroup = { groups: [output('g')] };

describe('rows are derived', () => {
  const free = (sql, fields = {}) =>
    hasDerivedRows(compiled({ ...fields, query: { from: `(${sql}) q`, ...fields.query } }));

  test.each('GROUP having limit fetch top qualify union intersect except minus pivot summarize'.split(' '))(
    'by %s',
    (word) => {
      expect(
        [word, `my_${word}`, `${word}_id`, `/* ${word} */`].map((text) => free(`select a from t ${text}`)),
      ).toEqual([true, false, false, false]);
    },
  );

  test.each([
    ['select a, max(b) from t', {}, true],
    ['select distinct a from t', {}, true],
    ['select a from t where f(a) is distinct from b', {}, false],
    ['select a from t', { query: { spansRows: true } }, true],
    ['select f(a)', { config: { failCalc: 'n' } }, false],
    ['select f(a)', { query: { countQuery: 'q' } }, false],
    ['select f(a)', { query: { shows: [] } }, false],
    ['select f(a)', { shareable: rowParts() }, false],
    ['select f(a)', { crossWarehouse: {} }, false],
  ])('in %s, with %j: %s', (sql, fields, isDerived) => expect(free(sql, fields)).toBe(isDerived));
});

describe('readings', () => {
  const plan = (fields, showsValues = true) =>
    planReadings(compiled(fields), { now: new Date(1_000_000), showsValues });
  const read = (fields, cells, showsValues?) => plan(fields, showsValues).read(rowsOf(cells).rows[0]);
  const exactly = (cells, isPrivate) => ({ readings: {}, exact: rowsOf(cells).rows[0], isPrivate });
  const aggregate = (measures, parts = {}, fields = {}) => ({ shareable: aggregateParts(measures, parts), ...fields });

  test.each([
    {},
    { shareable: rowParts(), query: { rows: 'n' } },
    { metric: { kind: 'history' }, query: byGroup },
    aggregate({}, {}, { source: undefined }),
  ])('are needless for case %#', (fields) => expect(plan(fields)).toBeUndefined());

  test('of groups are their counts', () => {
    const fields = { shareable: rowParts(), query: byGroup };
    const sums = (rows) => ['"g"', 'sum(1) as dq_sum_failures', `sum(${rows}) as dq_sum_rows`];
    expect(plan(fields).query).toEqual({ from: 't', where: 'bad', columns: sums(1), groupBy: ['1'] });
    expect(plan({ ...fields, query: { ...byGroup, rows: 'n' } }).query.columns).toEqual(sums('n'));
    expect(read(fields, [2, 5])).toEqual({ readings: { failures: 2, rows: 5 } });
  });

  test('of a comparison are the excess of each side', () => {
    expect(plan({ query: { rows: 'n' } }).query.columns).toEqual([
      'sum(case when row_count > compare_row_count then row_count - compare_row_count else 0 end) as dq_sum_extra_rows',
      'sum(case when compare_row_count > row_count then compare_row_count - row_count else 0 end) as dq_sum_missing_rows',
    ]);
    expect(read({ query: { rows: 'n' } }, [2, 5])).toEqual({ readings: { extra_rows: 2, missing_rows: 5 } });
  });

  test('of freshness are the age and the newest time', () => {
    const shows = [output('age_seconds', 'a'), output('past_age_seconds', 'p'), output('max_loaded_at', 'm')];
    const metric = { kind: 'age', setting: (name) => ({ error_after_seconds: '60' })[name] };
    const fields = { metric, query: { ...byGroup, shows } };
    expect(plan(fields).query).toEqual({ from: 't', where: 'bad', columns: ['"g"', 'm as dq_0', 'a as dq_1'] });
    expect(plan({ ...fields, config: { strict: true } }).query.columns.at(-1)).toBe('p as dq_1');
    expect(plan({ metric }).query.columns).toEqual(['null as dq_0', 'null as dq_1']);
    const time = '1970-01-01 00:01:40';
    expect(read(fields, [time, 60]).readings).toEqual({ age: 60, past_error_bound: 0, newest: 100 });
    expect(read({ ...fields, ...hiding('max_loaded_at') }, [time, 61]).readings).toEqual({
      age: 61,
      past_error_bound: 1,
    });
    expect(read(fields, [' ', null]).readings).toEqual({ age: null, past_error_bound: 1 });
    expect(read({ metric: { ...metric, setting: () => undefined } }, [null, 61]).readings.past_error_bound).toBe(0);
  });

  const bounded = (measure = 'sum(x)', bounds = {}, fields = {}) =>
    aggregate(
      { m: measure, cap: 'max(y)' },
      { shows: [output('other'), output('value', 'm')], bounds: { of: 'value', ...bounds } },
      fields,
    );

  test('of an aggregate come from one scan of its groups', () => {
    const { shareable } = bounded('sum(x)', { high: 'cap' });
    const { from, ...rest } = plan({ shareable: { ...shareable, groups: ['g', 'h'] } }).query;
    expect(rest).toEqual({
      where: 'dq_measure_1 = 0',
      columns: ['dq_group_1', 'dq_group_2', 'dq_measure_1 as dq_0', 'null as dq_1', 'dq_measure_2 as dq_2'],
    });
    expect(oneLine(from)).toBe(
      '(select g as dq_group_1, h as dq_group_2, sum(x) as dq_measure_1, max(y) as dq_measure_2 from t group by 1, 2) dq_measures',
    );
    expect(plan(bounded('sum(x)', { low: '1' })).query.columns.slice(1)).toEqual(['1 as dq_1', 'null as dq_2']);
  });

  test.each([
    [[0.1, 0.3, 9], { below: 0.2, above: 0 }],
    [[-4, null, -6], { below: 0, above: 2 }],
    [[4, 6, null], { below: 2, above: 0 }],
    [['2024-01-02', null, '2024-01-01'], { below: 0, above: 86_400 }],
    [[2 ** 53 - 1, null, 0], { below: 0, above: 2 ** 53 - 1 }],
    [[null, 1, 2], { below: null, above: null }],
    [['NaN', 1, -1], undefined],
    [['Infinity', 1, 2], undefined],
    [[1, 1, 2], undefined],
    [[-(2 ** 53), 0, null], undefined],
  ])('of a value and bounds %j are %j', (cells, readings) => {
    expect(read(bounded(), cells)).toEqual(readings ? { readings } : exactly(cells, false));
  });

  const embedding = {
    config: { hiddenColumns: ['z'], templateQueries: () => [{ sql: 'select z from t', columns: ['z'] }] },
  };
  test.each([
    [bounded(), false, true],
    [bounded('sum(x)', {}, hiding('value')), true, true],
    [bounded('COUNT(x)', {}, hiding('value')), false, false],
    [bounded('max(x) + count(x)'), false, true],
    [
      aggregate({ m: 'count(x)', n: 'sum(x)' }, { shows: [output('value', 'm + n')], bounds: { of: 'value' } }),
      false,
      true,
    ],
    [bounded('count(x)', { high: 'cap' }, hiding('y')), true, true],
    [bounded('count(x)', { low: 'y', high: '1' }, hiding('y')), true, true],
    [bounded('count(x)', { low: '1' }, hiding('y')), true, false],
    [bounded('count(x)', {}, embedding), true, true],
  ])('keep a distance private where it would show a value, case %#', (fields, showsValues, isPrivate) => {
    expect(read(fields, [5, 1, 2], showsValues)).toEqual(
      isPrivate ? exactly([5, 1, 2], true) : { readings: { below: 0, above: 3 } },
    );
  });

  test.each([
    ['sum(x)', {}, true, false],
    ['sum(x)', {}, false, true],
    ['sum(x)', hiding('z'), true, true],
    ['max(x) + count(x)', {}, false, true],
    ['COUNT(x)', hiding('z'), false, false],
  ])('without bounds are the deciding measures, case %#', (m, fields, showsValues, isPrivate) => {
    const check = aggregate({ unused: 'max(y)', m, n: 'count(*)' }, { fails: 'm > n' }, fields);
    expect(plan(check).query.columns).toEqual(['dq_measure_1 as dq_0', 'dq_measure_2 as dq_1', '1 as dq_2']);
    expect(read(check, [0.1 + 0.2, 1], showsValues)).toEqual(exactly([0.3, 1], isPrivate));
  });

  test('of recency are an age, which is coarse if the time is hidden', () => {
    const measures = { newest: 'max(a)', newest_past: 'max(b)' };
    const recency = aggregate(measures, {}, { check: { type: 'recency' } });
    expect(plan(recency).query.from).toContain('max(a) as dq_measure_1, max(b) as dq_measure_2');
    expect(read(recency, [5000, 899.6])).toEqual({ readings: { age: 100, newest: 5000 } });
    expect(read(recency, [5000, 5000]).readings.age).toBe(1);
    expect(read(recency, ['infinity', null])).toEqual({
      readings: { age: null, newest: null },
      exact: ['infinity', null],
    });
    expect(read({ ...recency, ...hiding('most_recent') }, [900, 900])).toEqual({
      ...exactly([900, 900], true),
      readings: { age: 128 },
    });
    expect(read(recency, [null, null], false).readings).toEqual({ age: null });
    for (const other of [aggregate(measures), aggregate({}, {}, { check: { type: 'recency' } })])
      expect(read(other, [1, 1]).readings).toEqual({});
  });

  test('of lag are the late rows, their share and the longest lag', () => {
    const measures = { timed_rows: 'a', late_rows: 'b', longest_seconds: 'c' };
    const lag = aggregate(measures, {}, { check: { type: 'lag' } });
    const readings = { late_rows: 2, share: 0.25 };
    expect(plan(lag).query.from).toContain('a as dq_measure_1, b as dq_measure_2, c as dq_measure_3');
    expect(read(lag, [8, 2, 90])).toEqual({ readings: { ...readings, longest_lag: 90 } });
    expect(read({ ...lag, ...hiding('longest_seconds') }, [8, 2, 90])).toEqual({
      readings,
      exact: ['90'],
      isPrivate: true,
    });
    expect(read(lag, [0, 0, null])).toEqual({ readings: { late_rows: null } });
    for (const other of [aggregate(measures), aggregate({}, {}, { check: { type: 'lag' } })])
      expect(read(other, [1, 1]).readings).toEqual({});
  });

  test('round only plain decimals', () => {
    const others = [null, '007', 'v1.50', '1.50 m', '9007199254740993'];
    expect(['-10.30000000000001', ...others].map(roundFloatCell)).toEqual(['-10.3', ...others]);
  });
});

describe('an extent', () => {
  const named = (names, ...rows) => ({
    ...rowsOf(...rows),
    columns: names.split(' ').map((name) => ({ name, kind: name === 'f' ? 'float' : 'text' })),
  });
  /** The warehouse has the tables `T` and `u`. `first` are their first rows. */
  function meterOf(options = {}, { first = [[1], [2]], keys = [] } = {}) {
    const sent: string[] = [];
    const warehouse = {
      dialect: compiled().dialect,
      describe: async ([{ name }]) => [/^[tu]$/i.test(name) ? { enforcedKeys: keys } : undefined],
      async query(sql) {
        sent.push(oneLine(sql));
        if (sql.includes('broken')) throw new Error('Down.');
        return sql.includes('count(*)') ? rowsOf([sql.includes('"u"') ? 7 : 100]) : rowsOf(...first);
      },
    };
    const meter = new ExtentMeter({ warehouse: () => warehouse }, { env: {}, ...options });
    const measure = async (fields, answers = [], verdict = {}) => {
      const query = answering(...answers);
      const extent = await meter.measure(compiled(fields), { status: 'fail', rowsAtFault: 3, ...verdict }, query);
      measure.sent = query.sent;
      return extent;
    };
    return { measure, sent };
  }
  const rows = { shareable: rowParts() };
  const grouped = { ...rows, query: byGroup };
  const groupsOf = async (answer, fields = {}, ...setting) =>
    (await meterOf(...setting).measure({ ...grouped, ...fields }, [answer])).groups;
  const keysOf = async (answer, fields = rows, options = {}, table = {}) =>
    (await meterOf({ baselineKeys: true, ...options }, table).measure(fields, [answer])).keys;
  const withSecret = { env: { DQ_BASELINE_SECRET: 'one' } };

  test.each([
    ['fail', {}, true],
    ['fail', { measureFailures: false }, false],
    ['warn', {}, false],
    ['warn', { warnError: true }, true],
    ['pass', { warnError: true }, false],
  ])('of a %s, with %j, is measured: %s', async (status, options, isMeasured) => {
    const extent = await meterOf(options).measure(rows, [], { status, crossed: { text: '> 1' } });
    expect(extent).toEqual(isMeasured ? { threshold: '> 1', rows_at_fault: 3, rows_checked: 100 } : undefined);
  });

  test('counts each table once, and only if the count is not known', async () => {
    const { measure, sent } = meterOf();
    expect((await measure(rows, [], { rowsChecked: 9 })).rows_checked).toBe(9);
    expect(await measure({ metric: { kind: 'history' } }, [], { rowsChecked: 8 })).toEqual({ rows_checked: 8 });
    expect(await measure({ metric: { kind: 'history' } })).toEqual({});
    expect(sent).toEqual([]);
    await measure(rows);
    expect(await measure({ shareable: aggregateParts({}) })).toEqual({ rows_checked: 100, groups: {} });
    expect(sent).toEqual(['select count(*) from t']);
    expect((await measure({ ...rows, source: { ...compiled().source, from: 'broken' } })).rows_checked).toBeNull();
  });

  test('of a query counts the stored tables that it reads', async () => {
    const of = (tables) => meterOf().measure({ source: undefined, query: { from: `(select * from ${tables}) q` } });
    expect(await of('a."T", b.t, u, u, cte')).toEqual({
      rows_at_fault: 3,
      rows_checked: 207,
      table_rows: { t: 200, u: 7 },
    });
    expect(await of('cte')).toEqual({ rows_at_fault: 3 });
  });

  test('digests groups whatever their order, and apart for each table and type', async () => {
    const [a, b, c] = [
      ['a', 1, 2],
      ['b', 3, 4],
      ['c', 1, 1],
    ];
    const { measure } = meterOf();
    const { groups } = await measure(grouped, [[a, b, c]]);
    expect(measure.sent[0]).toMatch(/ limit 50001$/);
    expect(groups).toEqual({ all: expect.stringMatching(/^[\w-]{12}$/), each: expect.anything() });
    expect(Object.values(groups.each)).toContainEqual({ failures: 3, rows: 4 });
    expect(await groupsOf([c, a, b])).toEqual(groups);
    const others = [
      groupsOf([a, b, ['c', 1, 2]]),
      groupsOf([a, b, c], { check: { table: 'u' } }),
      groupsOf([a, b, c], { check: { type: 'x' } }),
    ];
    for (const other of others) expect((await other).all).not.toBe(groups.all);
    expect(Object.keys(groups.each)).toEqual(expect.arrayContaining(Object.keys((await groupsOf([['a', 9, 9]])).each)));
  });

  test('lists up to 1,000 groups, and digests up to 50,000', async () => {
    const many = (length) => groupsOf({ rows: Array.from({ length }, (_, index) => [String(index), '1', '1']) });
    expect(Object.keys((await many(1000)).each)).toHaveLength(1000);
    expect(await many(1001)).toEqual({ all: expect.any(String) });
    expect(await many(50_001)).toEqual({});
  });

  test('keys the digest of hidden values with a secret', async () => {
    const group = [['a', 1, 1]];
    const hidden = { ...hiding('g'), query: { groups: [output('g'), output('h')] } };
    const of = (...setting) => groupsOf([['a', 'b', 1, 1]], hidden, ...setting);
    const digests = await Promise.all([
      of(withSecret),
      of({ env: { DQ_BASELINE_SECRET: 'two' } }),
      of(),
      of({}, { first: [[1], [3]] }),
    ]);
    for (const part of ['secret', 'all']) expect(new Set(digests.map((digest) => digest[part])).size).toBe(4);
    expect(await of({}, { first: [[2], [1]] })).toEqual(digests[2]);
    expect(await of({}, { first: [[1], [1]] })).toEqual({ secret: 'none' });
    expect((await groupsOf([...group, ['x://u:pw@h', 1, 1]])).secret).toBeDefined();
    expect((await groupsOf([[null, 1, 1]])).secret).toBeUndefined();
    const { measure, sent } = meterOf();
    await measure({ ...grouped, ...hiding('g') }, [group], { rowsChecked: 1 });
    expect(sent).toEqual(['select * from "t" order by 1 limit 200']);
  });

  test('digests a hidden fail_calc', async () => {
    const of = async (hiddenValue, fields = rows) => (await meterOf().measure(fields, [], { hiddenValue })).fail_calc;
    expect(await of(1)).toEqual({ secret: expect.any(String), all: expect.any(String), each: expect.anything() });
    expect((await of(1)).all).not.toBe((await of(2)).all);
    expect(await of(1, { source: undefined, query: { from: '(select a from t) q' } })).toEqual(await of(1));
    expect(await of(1, { source: undefined })).toEqual({ secret: 'none' });
  });

  test("measures again where only one run hides values, in the baseline's way", async () => {
    const fields = { shareable: aggregateParts({ m: 'sum(x)' }) };
    const of = (samples, groups?) =>
      meterOf({ samples, earlierExtent: () => groups && { groups } }).measure(fields, [[[5, 1]], [[5, 1]]]);
    const [shown, hidden] = [(await of(5)).groups, (await of(0)).groups];
    expect([shown.secret, hidden.secret]).toEqual([undefined, expect.any(String)]);
    const again = [of(5, hidden), of(0, shown), of(5, shown), of(0, hidden), of(0)];
    expect((await Promise.all(again)).map((extent) => extent.groups_to_compare)).toEqual([
      hidden,
      shown,
      undefined,
      undefined,
      undefined,
    ]);
    expect((await meterOf().measure(fields, [[['x://u:pw@h', 1]]])).groups.secret).toBeDefined();
    expect(
      (await meterOf({ earlierExtent: () => ({ groups: hidden }) }).measure(rows)).groups_to_compare,
    ).toBeUndefined();
  });

  const declared = (...key) => ({ declaredKey: () => key });
  test.each([
    ['no key', {}, {}, rows, false],
    ['a declared key', declared('Id'), { keys: [['a']] }, rows, true],
    ['an enforced key', {}, { keys: [['ID'], ['a']] }, rows, true],
    ['a key that is not all there', declared('id', 'other'), {}, rows, false],
    ['a free query', declared('id'), {}, {}, false],
    ['two warehouses', declared('id'), {}, { crossWarehouse: {} }, true],
    ['failing values', declared('id'), {}, { ...rows, query: { shows: [] } }, false],
  ])('with %s, knows a row whose other columns changed, or not', async (_, options, table, fields, isSame) => {
    const of = async (...row) => (await keysOf(named('a ID n', row), fields, options, table)).all;
    const before = await of('x', 1, 1);
    expect((await of('y', 1, 1)) === before).toBe(isSame);
    expect(await of('x', 2, 1)).not.toBe(before);
    expect(await of('x', null, 1)).not.toBe(await of('y', null, 1));
  });

  test('of keys ignores the order of columns and the last digits of floats, and adds up equal rows', async () => {
    const keys = await keysOf(named('b f a n', ['x', 0.1 + 0.2, 'y', 2], ['x', 0.3, 'y', 3]));
    expect(Object.values(keys.each)).toEqual([{ rows: 5 }]);
    expect(await keysOf(named('f a b n', [0.3, 'y', 'x', 5]))).toEqual(keys);
    expect(Object.keys((await keysOf(named('a n', ['1.0', 1], ['1.00', 1]))).each)).toHaveLength(2);
  });

  test('of keys does not trust a key that is partly NULL', async () => {
    const keys = await keysOf(
      named('a id other n', ['x', 1, null, 1], ['y', 1, null, 1]),
      rows,
      declared('id', 'other'),
    );
    expect(Object.keys(keys.each)).toHaveLength(2);
  });

  test('of keys needs no entry in the catalog', async () => {
    expect((await keysOf(named('a n', ['x', 1]), { ...rows, source: sourceNamed('view') })).all).toBeDefined();
  });

  test('of keys is private only if a column that identifies a row is hidden', async () => {
    const secretOf = async (id) =>
      (await keysOf(named('a id n', ['x', id, 1]), { ...rows, ...hiding('a') }, declared('id'))).secret;
    expect([await secretOf(1), await secretOf(null)]).toEqual([undefined, expect.any(String)]);
  });

  test('of keys selects values, and no counts', async () => {
    const { measure } = meterOf({ baselineKeys: true });
    const query = { shows: [output('v', 'x'), output('n', 'count(*)', '')], rows: 'r' };
    expect((await measure({ ...rows, query })).keys).toEqual({});
    expect(measure.sent).toEqual(['select x as "v", r as dq_key_rows from t where bad limit 50001']);
    await measure(rows);
    expect(measure.sent).toEqual(['select *, 1 as dq_key_rows from t where bad limit 50001']);
    const answers = [[[1, 1]], [[1, 1]]];
    expect((await measure({ query: { countQuery: 'q' } }, answers)).keys).toEqual({});
    const keysOfComparison = async (unit) => (await measure({ query: { rows: 'r', unit } }, answers)).keys?.all;
    expect(await Promise.all(['table', 'group', 'row'].map(keysOfComparison))).toEqual([
      undefined,
      undefined,
      expect.any(String),
    ]);
    expect((await measure({ shareable: aggregateParts({}) }, answers)).keys).toBeUndefined();
  });

  test('of columns_match and of derived rows is the rows themselves', async () => {
    const answers = [named('a n', ['x', 1]), named('a n', ['x', 1])];
    const options = { baselineKeys: true, samples: 0, earlierExtent: () => ({ groups: { secret: 's' } }) };
    const groups = await keysOf(answers[0]);
    expect(await meterOf(options).measure({ check: { type: 'columns_match' } }, answers)).toEqual({
      groups: { all: expect.any(String), each: expect.anything() },
    });
    const derived = { query: { spansRows: true } };
    expect((await meterOf().measure(derived, answers)).groups).toEqual({ ...groups, unit: 'row' });
    expect((await meterOf({ samples: 0 }).measure(derived, answers)).groups.secret).toBeDefined();
  });
});
