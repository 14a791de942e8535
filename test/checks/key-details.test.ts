import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { withoutValues } from '../../src/monitor/history/without-values.js';
import { buildDetailTables, describeResult } from '../../src/report/details.js';
import { allEngines, postgresEngine } from '../support/engines.js';
import { projectOf, useSandbox } from './harness.js';

const MANY = Array.from({ length: 60 }, (_, at) => `(${at}, ${at < 30 ? 7 : at < 50 ? 9 : at + 100}, 'p')`);

const TABLES = `
  create table people (id integer, email varchar(20), born date, note varchar(20));
  insert into people values
    (1, 'it''s', date '2001-01-01', 'first'), (1, 'it''s', date '2001-01-01', 'second'), (1, 'c', null, 'third'),
    (2, 'd', null, 'fourth'), (2, 'e', date '2003-01-01', 'fifth'), (3, 'f', date '2004-01-01', 'sixth');
  create table parents (id integer, kind varchar(9));
  insert into parents values (1, 'p');
  create table few (id integer, parent_id integer, kind varchar(9));
  insert into few values (1, 1, 'p'), (2, 10, 'p'), (3, 9, 'p'), (4, 8, 'p'), (5, 8, 'q'), (6, null, 'p');
  create table many (id integer, parent_id integer, kind varchar(9));
  insert into many values ${MANY};
  create table old_rows (id integer, status varchar(9), amount decimal(9, 3));
  insert into old_rows values
    (1, 'same', 1), (2, 'gone', 2), (3, 'new', 3), (4, null, 4), (null, 'keyless', 5), (6, 'a', 6), (6, 'b', 6),
    (7, 'twice', 7), (8, 'near', 8.001);
  create table new_rows (id integer, status varchar(9), amount decimal(9, 3));
  insert into new_rows values
    (1, 'same', 1), (3, 'paid', 30), (4, 'set', 4), (null, 'keyless', 50), (5, 'fresh', 5), (6, 'c', 6), (6, 'd', 6),
    (7, 'twice', 7), (7, 'twice', 7), (8, 'near', 8.002);`;

const lookup = (more = {}) => ({ relationships: { column_name: 'parent_id', to: 'parents', field: 'id', ...more } });
const equality = (more) => ({ equality: { compare_model: 'old_rows', key_columns: ['id'], ...more } });
const CHECKS = {
  ids: ['people', { unique: { column_name: 'id' } }],
  emails: ['people', { unique: { column_name: 'email' } }],
  births: ['people', { unique_combination_of_columns: { combination_of_columns: ['born'] } }],
  filtered: ['people', { unique: { column_name: 'id', where: "note <> 'first'", limit: 2 } }],
  hidden: ['people', { unique: { column_name: 'email', hide_values: ['email', 'born'] } }],
  few: ['few', lookup()],
  many: ['many', lookup()],
  pairs: ['few', lookup({ column_name: ['parent_id', 'kind'], field: ['id', 'kind'] })],
  hidden_keys: ['few', lookup({ column_name: 'parent_id + 0', hide_values: ['parent_id'] })],
  plain: ['new_rows', equality({ key_columns: null })],
  keyed: ['new_rows', equality({ key_columns: null, meta: { dq: { key_columns: ['id'] } } })],
  narrowed: ['new_rows', equality({ compare_columns: ['amount'], precision: 2, where: 'id <> 5', strict: false })],
  hidden_change: ['new_rows', equality({ hide_values: ['status'] })],
  excluded: ['new_rows', equality({ exclude_columns: ['id'] })],
  unknown: ['new_rows', equality({ key_columns: ['idd'] })],
};

async function run(sandbox, names: readonly string[], options = {}) {
  const models = ['people', 'parents', 'few', 'many', 'old_rows', 'new_rows'].map((table) => ({
    name: table,
    tests: names
      .filter((name) => CHECKS[name][0] === table)
      .flatMap((name) =>
        Object.entries<object>(CHECKS[name][1]).map(([type, args]) => ({ [type]: { name, ...args } })),
      ),
  }));
  const report = await check({ projectDir: projectOf(sandbox, { models }), ...options });
  expect(report.errors).toEqual([]);
  // Snowflake's names are in upper case, and engines differ in the zeros that end a decimal.
  const plain = JSON.stringify(report.results)
    .replace(/\b(ID|EMAIL|BORN|NOTE|PARENT_ID|KIND|STATUS|AMOUNT)\b/g, (name) => name.toLowerCase())
    .replace(/"amount":"([\d.]+)"/g, (_, digits) => `"amount":${Number(digits)}`);
  return { queries: report.queries, ...Object.fromEntries(JSON.parse(plain).map((result) => [result.name, result])) };
}

const notesOf = (result) => result.duplicate_rows.map(({ note }) => note).sort();
const factOf = (result, wanted) => describeResult(result).find(({ label }) => label === wanted)?.text;

describe.each(allEngines)('details of keys on $name', (engine) => {
  const sandbox = useSandbox(engine, TABLES);
  let pending: ReturnType<typeof run> | undefined;
  const results = () => (pending ??= run(sandbox(), Object.keys(CHECKS)));

  it('show the whole rows of repeated keys', async () => {
    const { ids, emails, births, filtered, hidden } = await results();
    expect(ids.samples).toEqual([
      { id: 1, n_records: 3 },
      { id: 2, n_records: 2 },
    ]);
    expect(ids.duplicate_rows.map(({ id }) => id)).toEqual([1, 1, 1, 2, 2]);
    expect(emails.duplicate_rows).toContainEqual({ id: 1, email: "it's", born: '2001-01-01', note: 'second' });
    expect(notesOf(births)).toEqual(['first', 'fourth', 'second', 'third']);
    expect(notesOf(filtered)).toEqual(['second', 'third']);
    expect(notesOf(hidden)).toEqual(['first', 'second']);
    expect(JSON.stringify(hidden)).not.toMatch(/it'+s|2001/);
  });

  it('count the missing keys, and name the commonest', async () => {
    const { few, many, pairs, hidden_keys } = await results();
    expect(factOf(few, 'missing')).toBe('3 keys: 8 (2 rows), 9 (1 row), 10 (1 row)');
    expect(factOf(many, 'missing')).toBe(
      '12 keys: 7 (30 rows), 9 (20 rows), 150 (1 row), 151 (1 row), 152 (1 row), and 7 more',
    );
    expect(pairs.missing_keys.count).toBe(4);
    expect(pairs.missing_keys.commonest[1]).toEqual({ key: { parent_id: 8, kind: 'q' }, rows: 1 });
    expect(factOf(hidden_keys, 'missing')).toBe('3 keys: ***** (2 rows), ***** (1 row), ***** (1 row)');
  });

  it('pair the rows of equality by key, and leave its count alone', async () => {
    const { plain, keyed, narrowed, hidden_change } = await results();
    expect([plain.failures, plain.differences]).toEqual([15, undefined]);
    expect([keyed.failures, keyed.extent]).toEqual([plain.failures, plain.extent]);
    expect(factOf(keyed, 'rows')).toBe('by id: 4 added, 3 removed, 4 changed (amount in 3, status in 2)');
    expect(keyed.differences.samples.map(({ change }) => change)).toEqual([
      'added',
      'removed',
      'removed',
      'changed',
      'changed',
    ]);
    expect(keyed.differences.samples).toContainEqual({
      change: 'changed',
      columns: ['status', 'amount'],
      row: { id: 3, status: 'paid', amount: 30 },
      compare_row: { id: 3, status: 'new', amount: 3 },
    });
    expect(factOf(narrowed, 'rows')).toBe('by id: 0 added, 2 removed, 1 changed (amount in 1)');
    expect(hidden_change.differences.changed_columns).toEqual({ status: 2, amount: 3 });
    expect(JSON.stringify(hidden_change)).not.toMatch(/paid|fresh|gone|keyless/);
  });

  it('refuse a key that is not compared', async () => {
    const { excluded, unknown } = await results();
    expect([excluded.message, unknown.message]).toEqual([
      'The key column "id" is excluded.',
      expect.stringMatching(/^The key column "idd" is not in new_rows/i),
    ]);
  });
});

describe('details of keys', () => {
  const sandbox = useSandbox(postgresEngine, TABLES);

  it('hold no value under --samples 0, in the history or in an alert', async () => {
    const counted = await run(sandbox(), ['ids', 'few', 'keyed'], { samples: 0 });
    expect([counted.ids.duplicate_rows, counted.few.missing_keys]).toEqual([undefined, undefined]);
    expect(counted.keyed.differences).toMatchObject({ changed: 4, samples: [] });
    const { ids, few, keyed } = await run(sandbox(), ['ids', 'few', 'keyed']);
    expect(JSON.stringify([ids, few, keyed].map(withoutValues))).not.toMatch(/"second"|paid|"key"/);
  });

  it('cost no query for a few orphans, and put no hidden key in SQL', async () => {
    const lines = [];
    await run(sandbox(), ['few', 'hidden'], { trace: (line) => lines.push(line) });
    await run(sandbox(), ['few'], { trace: (line) => lines.push(line), optimize: false });
    expect(lines.join('\n')).toContain('dq_chosen');
    expect(lines.join('\n')).not.toMatch(/dq_missing|it''s/);
  });

  it('show a changed row as two lines', async () => {
    const { keyed } = await run(sandbox(), ['keyed']);
    const [table, ...others] = buildDetailTables(keyed, 5);
    expect([table.columns.map(({ name }) => name), others]).toEqual([['change', 'id', 'status', 'amount'], []]);
    expect(table.rows.slice(-2).map((row) => row.join('|').trim())).toEqual(['changed|4|NULL|4', 'to||set|']);
  });

  it('leave the verdict and the samples alone when their query fails', async () => {
    await sandbox().run(`alter table people rename to stored;
      create view people as select id, email, born, 1 / (id - 1) as note from stored`);
    expect((await run(sandbox(), ['ids'])).ids).toMatchObject({
      status: 'fail',
      failures: 2,
      samples: [{ id: 1 }, { id: 2 }],
      sample_note: expect.stringMatching(/^no details of the keys, because fetching them failed: division by zero/),
    });
  });
});
