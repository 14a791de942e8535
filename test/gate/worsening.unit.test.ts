import { describe, expect, test } from 'vitest';
import { Baseline } from '../../src/gate/baseline.js';
import { explainWorsening, findBestReadings } from '../../src/gate/worsening.js';

const excused = undefined;
const worse = (reason) => `Worse than the baseline: ${reason}.`;
const unsure = (reason) => `Not excused by the baseline: ${reason}.`;
const failure = (fields) => ({
  id: 'a',
  name: 'a',
  warehouse: 'w',
  type: 'unique',
  status: 'fail',
  failures: 2,
  ...fields,
});
const compare = (before, now) => explainWorsening(failure(now), failure(before));
const table = (rows) => test.each(rows)('%j, then %j', (before, now, text) => expect(compare(before, now)).toBe(text));
const digest = (each, fields) => ({ all: JSON.stringify(each), each, ...fields });
const groups = (each, fields?) => ({ extent: { groups: digest(each, fields) } });

describe('the definition', () => {
  const changed = unsure("the check's definition has changed");
  table([
    [{ definition: { digest: 'x' }, type: 'other' }, { definition: { digest: 'x' } }, excused],
    [{ definition: { digest: 'x' } }, { definition: { digest: 'y' } }, changed],
    [{ definition: { digest: 'x' } }, {}, changed],
    [{ expected: 'a, where x > 1' }, { expected: 'b, where x > 1' }, excused],
    [{ expected: 'a, where x > 1' }, { expected: 'a, where x > 2' }, changed],
    [{ expected: 'a, where x > 1' }, {}, changed],
    [{}, { expected: 'a, where x > 2' }, excused],
    [{ expected: 'a, where x: 1 to 2' }, { expected: 'a, where x: 1 to 3', measurements: [] }, excused],
    [{ id: 't.0123456789' }, { id: 't.abcdef0123' }, changed],
    [{ type: '' }, {}, excused],
    [{ type: 'not_null' }, {}, changed],
  ]);
});

describe('the count', () => {
  test.each([
    ['> 1', 5, [4, 5], [6]],
    ['>=10.5 %', 5, [4, 5], [6]],
    ['< 10', 5, [5, 6], [4]],
    ['<= -1', -5, [-5, -4], [-6]],
    ['!= 10', 7, [7, 8, 10], [6, 11]],
    ['<>10', 13, [12, 13], [14, 9]],
    ['= 5', 5, [5], [4, 6]],
    ['> 1 + 1', 5, [5], [4, 6]],
    ['% 2 > 0', 5, [5], [3, 7]],
  ])('past "%s" by %d is no worse at %j, and worse at %j', (threshold, before, same, further) => {
    const at = (failures) => compare({ failures: before, extent: { threshold } }, { failures, extent: { threshold } });
    expect(same.map(at)).toEqual(same.map(() => excused));
    expect(further.map(at)).toEqual(further.map(() => worse(`it had ${before} failures`)));
  });

  table([
    [{ extent: { threshold: '> 1' } }, { extent: { threshold: '> 0' } }, worse('it has crossed another threshold')],
    [{}, { extent: { threshold: '> 0' } }, excused],
    [{ rows_at_fault: 4 }, { rows_at_fault: 4 }, excused],
    [{ rows_at_fault: 4 }, { rows_at_fault: 5 }, worse('it had 4 failing rows')],
    [{ extent: { rows_at_fault: 1 } }, { extent: { rows_at_fault: 2 } }, worse('it had 1 failing row')],
    [{}, { rows_at_fault: 5 }, excused],
  ]);
});

describe('the share and the age', () => {
  const share = (rows_at_fault, rows_checked, table_rows?) => ({ extent: { rows_at_fault, rows_checked, table_rows } });
  table([
    [share(3, 12), share(3, 8), excused],
    [share(3, 12), share(3, 7), worse('its share of the rows has grown from 25% to 42.9%')],
    [
      { ...share(3, 12), known: { share: 0.1 } },
      share(3, 12),
      worse('its share of the rows has grown from 10% to 25%'),
    ],
    [share(3, 12), share(0, 0), worse('no rows are left to check')],
    [share(0, 0), share(0, 0), excused],
    [{}, share(0, 0), excused],
    [{}, share(3, 3), excused],
    [share(3, 12), { extent: {} }, excused],
    [share(3, 999, { a: 12, b: 9 }), share(3, 999, { a: 8 }), excused],
    [share(3, 999, { b: 9, a: 12 }), share(3, 999, { a: 7 }), worse('a had 12 rows')],
    [share(3, 999, { a: 12 }), share(3, 999), excused],
    [share(3, 12, { a: 12 }), {}, unsure('this failure could not be measured')],
    [share(3, 12), share(3, null), unsure('this failure could not be measured')],
    [{ age_seconds: 600 }, { age_seconds: 660 }, excused],
    [{ age_seconds: 600 }, { age_seconds: 661 }, worse('its newest row was 10 minutes old')],
    [{ age_seconds: 600, known: { age_seconds: 60 } }, { age_seconds: 600 }, worse('its newest row was 1 minute old')],
    [{}, { age_seconds: 600 }, excused],
    [{ age_seconds: 600 }, {}, excused],
  ]);

  test('are kept at their lowest', () => {
    const known = { ...share(1, 2), age_seconds: 30, known: { share: 0.3, age_seconds: 40 } };
    expect(findBestReadings(known, share(1, 4), { age_seconds: 100 })).toEqual({ share: 0.25, age_seconds: 30 });
    expect(findBestReadings(groups({ a: { age: 5 }, b: { age: 9 } }))).toEqual({ age_seconds: 9 });
    expect(findBestReadings(groups({ a: { age: null } }), share(0, 5))).toEqual({});
  });
});

describe('an anomaly', () => {
  const at = (values, range: object = { low: 10, high: 20 }, failures = 1) => ({
    failures,
    measurements: Object.entries(values).map(([key, value]) => ({ key, value, ...range })),
  });
  const otherSide = worse('a measure is out of range on a side where it was not');
  const further = worse('a measure is further out of its range');
  table([
    [at({ a: 30 }), at({ a: 30 }), excused],
    [at({ a: 30 }), at({ a: 25 }), excused],
    [at({ a: 30 }), at({ a: 31 }), further],
    [at({ a: 5 }), at({ a: 6 }), excused],
    [at({ a: 5 }), at({ a: 4 }), further],
    [at({ a: 30 }), at({ a: 5 }), otherSide],
    [at({ a: 20 }), at({ a: 21 }), otherSide],
    [at({ a: 10 }), at({ a: 9 }), otherSide],
    [at({ a: 30 }), at({ b: 30 }), otherSide],
    [{}, at({ a: 30 }), otherSide],
    [at({ a: 30, b: 15 }), at({ a: 30, b: 20, c: 10 }), excused],
    [at({ a: 30, b: 5 }, { high: 20 }), at({ a: 30, b: 1 }, { high: 20 }), excused],
    [at({ a: 30, b: 15 }), at({ a: 30 }), excused],
    [at({ a: 30, b: 15 }), at({ a: 15 }), worse('a measure that it had is gone')],
    [at({ a: 15 }), at({ a: 15 }), excused],
  ]);
});

describe('a digest', () => {
  const one = { a: { rows: 1 } };
  const secret = unsure('its hidden values cannot be compared. Set the same DQ_BASELINE_SECRET for both runs');
  const unread = unsure('its failing groups are too many, or could not be read');
  const unlisted = unsure('its failing groups have changed, and are too many to list');
  const unordered = unsure('a measure has changed, and dq cannot tell that it is no worse');
  const raw = (fields) => ({ extent: { groups: fields } });
  const keys = (each) => ({ extent: { keys: digest(each, {}) } });
  const calc = (value) => ({ extent: { fail_calc: digest({ [value]: { value } }, {}) } });
  const columns = (each) => ({ ...groups(each), type: 'columns_match' });
  table([
    [groups({ ...one, b: {} }), groups(one), excused],
    [groups(one), groups({ ...one, b: {} }), worse('a group fails that did not')],
    [columns(one), columns({ b: {} }), worse('a column fails that did not')],
    [
      groups(one),
      groups({ b: {} }, { unit: 'row' }),
      unsure('it returns another row, and dq cannot tell that this is no worse'),
    ],
    [groups({ ...one, b: {} }), groups(one, { unit: 'row' }), excused],
    [groups(one), raw({ unit: 'row' }), unsure('its failing rows are too many, or could not be read')],
    [groups(one), groups({}), worse('nothing is left to measure')],
    [groups(one, { secret: 's' }), groups(one, { secret: 's' }), excused],
    [groups(one, { secret: 's' }), groups(one, { secret: 't' }), secret],
    [groups(one), raw({ secret: 'none' }), secret],
    [groups(one, { secret: 's' }), raw({}), unread],
    [raw({}), groups(one, { secret: 's' }), unread],
    [{ extent: {} }, groups(one), unread],
    [raw({ all: 'x' }), raw({ all: 'x' }), excused],
    [raw({ all: 'x' }), groups(one), unlisted],
    [groups(one), raw({ all: 'x' }), unlisted],
    [groups(one), { extent: { groups: {}, groups_to_compare: digest(one, {}) } }, excused],
    [groups(one), groups({ a: { rows: null } }), worse('it has nothing left to measure')],
    [groups(one), { ...groups({ a: { rows: 2 } }), groups: [] }, worse('a group has more failing rows')],
    [groups({ a: { rows: null, value: 'x' }, b: {} }), groups({ a: { rows: null, value: 'x' } }), excused],
    [groups({ a: { rows: null } }), groups(one), unordered],
    [groups(one), groups({ a: { rows: 'x' } }), unordered],
    [keys(one), keys({ b: {} }), worse('a key fails that did not')],
    [keys(one), keys({ a: { rows: 2 } }), worse('a key has more failing rows')],
    [{ extent: {} }, keys(one), unsure('it has no failing keys. Write it with --baseline-keys too')],
    [{}, keys(one), unsure('it has no failing keys. Write it with --baseline-keys too')],
    [calc('x'), calc('x'), excused],
    [calc('x'), calc('y'), worse('a value fails that did not')],
    [{}, calc('x'), unsure('its fail_calc is hidden, and cannot be compared')],
  ]);

  test.each([
    ['failures', 99, 101, 'has more failures'],
    ['extra_rows', 99, 101, 'has more rows that the other side lacks'],
    ['missing_rows', 99, 101, "lacks more of the other side's rows"],
    ['below', 99, 101, 'is further below its lower bound'],
    ['above', 99, 101, 'is further above its upper bound'],
    ['age', 110, 111, 'has grown staler'],
    ['newest', 101, 99, 'has lost its newest rows'],
    ['past_error_bound', 99, 101, 'has gone from a warning to a failure'],
    ['late_rows', 99, 101, 'has more late rows'],
    ['share', 150, 151, 'has a larger share of late rows'],
    ['longest_lag', 99, 101, 'has a longer lag'],
    ['unknown', 99, 101, 'is worse'],
  ])('with %s at 100 excuses %d, and not %d', (name, allowed, tooMuch, text) => {
    const at = (value) => groups({ oldest: { age: 999 }, a: { [name]: value } });
    expect([allowed, tooMuch].map((value) => compare(at(100), at(value)))).toEqual([excused, worse(`it ${text}`)]);
  });
});

describe('a baseline without extents', () => {
  const tooLittle = unsure('it holds too little to show that this is no worse. Write it again with this release');
  const listed = (counts, groups_at_fault?) => ({
    groups: Object.entries(counts).map(([name, failures]) => ({ group: { name, year: 1 }, failures })),
    groups_at_fault,
  });
  const counted = groups({ a: { failures: 1 }, b: {} });
  const measured = groups({ a: { below: 1 } });
  const off = (off_by, sample?) => ({ ...measured, off_by, samples: sample && [sample] });
  const old = (off_by, sample?) => ({ off_by, samples: sample && [sample] });
  const ids = (...values) => ({ samples: values.map((id) => ({ id })) });
  const compared = (found, unit?) => ({
    ...ids(1),
    found,
    extent: { rows_at_fault: 2, groups: digest({ a: {} }, { unit }) },
  });
  table([
    [{}, { extent: { groups: { all: 'x' } } }, tooLittle],
    [{}, counted, tooLittle],
    [{}, listed({ a: 1 }), tooLittle],
    [listed({ a: 1 }), counted, tooLittle],
    [listed({ a: 2, b: 1 }), { ...listed({ a: 2 }), ...counted }, excused],
    [listed({ a: 2 }), { ...listed({ a: 2 }), ...measured }, tooLittle],
    [listed({ a: 2 }), { ...listed({ a: 3 }), ...measured }, worse('a group has more failures than it had')],
    [listed({ a: 2 }), listed({ a: 1, b: 1 }), worse('it had 1 failing group, not 2')],
    [listed({ a: 2 }), listed({ b: 1 }), worse('a group fails that did not')],
    [listed({ a: 2 }, 2), listed({ b: 1 }), tooLittle],
    [listed({ a: 2 }, 2), listed({ a: 1 }), excused],
    [listed({ a: 2 }, 2), listed({ a: 1 }, 2), tooLittle],
    [listed({ a: 1, '*****': 1 }), listed({ a: 1, '*****': 1 }), tooLittle],
    [listed({ a: 1 }), { groups: [{ group: { year: '1', name: 'a' }, failures: 1 }] }, excused],
    [{ age_seconds: 5 }, { ...measured, age_seconds: 5 }, excused],
    [{ age_seconds: 5 }, measured, tooLittle],
    [{}, { ...measured, age_seconds: 5 }, tooLittle],
    [{ age_seconds: 5 }, { ...groups({ a: {}, b: {} }), age_seconds: 5 }, tooLittle],
    [old(5, { n: 5, of: 1 }), off(2, { n: 8, of: 1 }), excused],
    [old(0.3, { n: 0.7 }), off(0.1, { n: 0.9 }), excused],
    [old(5, { n: 5 }), off(2, { n: 22 }), tooLittle],
    [old(5, { n: 5 }), off(2, { n: 8.001 }), tooLittle],
    [old(2, { n: 8 }), off(5, { n: 5 }), tooLittle],
    [old(5, { n: 5, of: 1 }), off(5, { n: 25, of: 1 }), tooLittle],
    [old(5, { n: 5 }), off(null, { n: 10 }), tooLittle],
    [old(5), off(2, { n: 8 }), tooLittle],
    [old(5, { n: 5 }), off(2), tooLittle],
    [old(5, { n: 5, longest_seconds: 9 }), off(2, { n: 8, longest_seconds: 9 }), excused],
    [old(5, { n: 5, longest_seconds: 9 }), off(2, { n: 8, longest_seconds: 10 }), tooLittle],
    [ids(1, 2, 3), { ...measured, ...ids(2, 1) }, excused],
    [ids(1, 2), { ...measured, ...ids(1, 3) }, tooLittle],
    [ids(1, 2), { ...measured, ...ids(1) }, tooLittle],
    [ids(1, 2), { ...measured, ...ids(1), groups_at_fault: 1 }, excused],
    [ids(1, null), { ...measured, ...ids(1, 'null') }, tooLittle],
    [ids(1, '*****'), { ...measured, ...ids(1, '*****') }, tooLittle],
    [{}, { ...measured, ...ids(1, 2) }, tooLittle],
    [{ ...ids(1), found: 'x' }, compared('x'), excused],
    [{ ...ids(1), found: 'x' }, compared('y'), tooLittle],
    [{ ...ids(1), found: 'x' }, compared('x', 'row'), tooLittle],
    [{ ...ids(1), found: 'x' }, { ...compared('x'), groups_at_fault: 2 }, tooLittle],
    [{}, { ...measured, measurements: [] }, excused],
  ]);
});

describe('a Baseline', () => {
  const baselineOf = (before) => new Baseline({ results: [failure(before)] }, [failure({})]);

  test.each([
    [{ status: 'pass' }, 'passed', false],
    [{ status: 'pass', waiver: { expired: true }, known: {} }, 'passed', false],
    [{ status: 'warn' }, 'only warned', false],
    [{ status: 'warn', waiver: { expired: false } }, 'was waived', true],
    [{ failures: null }, 'has no count', true],
    [{ status: 'error' }, 'could not be judged', false],
    [{ status: 'skipped' }, 'was skipped', false],
  ])('with %j says why a failure is new', (before, outcome, isFixed) => {
    const { message } = baselineOf(before).judge(failure({ message: 'Note.' }));
    expect(message).toBe(`Note. New since the baseline, where it ${outcome}.`);
    expect(baselineOf(before).changes([failure({ status: 'pass' })]).fixed).toHaveLength(Number(isFixed));
  });

  test.each([{ failures: null }, { status: 'warn' }, { status: 'pass' }])('leaves %j alone', (now) => {
    expect(baselineOf({}).judge(failure(now))).toEqual(failure(now));
  });

  test('knows nothing of a new check', () => {
    const added = failure({ id: 'b', name: 'b' });
    const baseline = baselineOf({ extent: { rows_checked: 1 } });
    expect(baseline.judge(added).message).toBe('New since the baseline, which has no result for this check.');
    expect(baseline.changes([{ ...added, status: 'pass' }]).fixed).toEqual([]);
    expect([added, failure({})].map((check) => baseline.extentOf(check))).toEqual([undefined, { rows_checked: 1 }]);
  });

  test('names the warehouses that it lacks', () => {
    const notices = (...names) =>
      new Baseline({ results: names.map((warehouse) => failure({ warehouse })) }, [failure({})]).notices;
    const lacks = 'The baseline has no results for "w", so any failure there is new.';
    expect([notices('w'), notices(), notices('a', 'b')]).toEqual([[], [lacks], [`${lacks} It covers: a, b.`]]);
  });

  test('lists as removed a check whose name has gone to another table, or that no target has', () => {
    const results = [failure({ id: 'old', table: 'x' }), failure({ name: 'b', warehouse: 'other' })];
    expect(new Baseline({ results }, [failure({ table: 'y' })]).changes([]).removed).toEqual([
      { name: 'a', warehouse: 'w' },
      { name: 'b', warehouse: 'other' },
    ]);
  });
});
