import { describe, expect, test } from 'vitest';
import { collectSamples } from '../../src/run/samples.js';
import { WarehouseError } from '../../src/warehouse/index.js';
import { compiled, output, rowParts } from '../plan/compiled.js';
import { answering, rowsOf } from '../support/unit.js';

const columnsOf = (...names) => names.map((name) => ({ name, kind: 'text' }));
/** The answer to a listing, for rows of these columns. */
const fetched = (names, ...rows) => ({
  columns: columnsOf(...names, 'blind', 'weight', 'rows', 'imbalance'),
  rows: rows.map((row) => [...row, '0', '1', '1', '0']),
});
/** A listing that came with the count. A capital letter is a row in the blind spot. */
const listed = (letters, complete = true, weights = []) => ({
  columns: columnsOf('g'),
  candidates: [...letters].map((g, at) => ({ cells: [g], inBlindSpot: g < 'a', weight: weights[at] ?? 1 })),
  complete,
});
const UNKNOWN_TABLE = { describe: async () => undefined, declaredKey: () => undefined };
const describeError = async (error) => error.message;

async function collect({ counts, wanted = 2, table, answers = [], send = (query) => query, ...fields }) {
  const query = answering(...answers);
  const all = { check: compiled(fields), failures: 3, failingRows: 3, ...counts };
  return [await collectSamples(all, wanted, send(query), { ...UNKNOWN_TABLE, ...table }, describeError), query.sent];
}

describe('samples', () => {
  const blindSpot = { failures: 1 };
  const gone = 'none, because the failing rows were gone when dq fetched them';
  const answers = [fetched(['g'])];

  test.each([
    [{ wanted: 0 }, {}],
    [{ counts: { failures: 0 } }, {}],
    [{ query: { countQuery: 'n' } }, { sample_note: 'none, because the query returns only a count' }],
    [{ answers }, { samples: [], sample_note: gone }],
    [{ answers, config: { limit: 0 } }, { samples: [] }],
    [{ answers, counts: { failingRows: 0 } }, { samples: [] }],
    [{ answers, query: { unit: 'table' } }, { samples: [] }],
  ])('are absent with %j', async (given, fields) => {
    expect((await collect(given))[0]).toStrictEqual(fields);
  });

  test.each([
    [{ listing: listed('abc') }, {}, 'ab'],
    [{ listing: listed('a') }, {}, 'a'],
    [{ listing: listed('ab', false) }, {}, 'ab'],
    [{ listing: listed('a', false) }, {}, 'xy'],
    [{ listing: listed('aB', false), blindSpot }, {}, 'xy'],
    [{}, {}, 'xy'],
    [{ listing: listed('abc') }, { limit: 1 }, 'a'],
    [{ listing: listed('abc') }, { limit: 3 }, 'ab'],
    [{ listing: listed('Abc'), blindSpot }, {}, 'bc'],
    [{ listing: listed('Abc'), blindSpot }, { strict: true }, 'Ab'],
    [{ listing: listed('A'), blindSpot, failures: 0 }, {}, 'A'],
    [{ listing: listed('a') }, { hiddenColumns: ['g'] }, ['*****']],
  ])('are taken from the count if it has enough, case %#', async (counts, config, values) => {
    const [fields, sent] = await collect({ counts, config, answers: [fetched(['g'], 'x', 'y')] });
    expect(fields).toStrictEqual({ samples: [...values].map((g) => ({ g })), sample_focus: ['g'] });
    expect(sent).toEqual(values === 'xy' ? [expect.stringMatching(/^select \*, .* from t where bad limit 2$/)] : []);
  });

  test.each([
    ['abc', [['c']], ['b'], 'a'],
    ['abcd', [['c']], ['b'], 'c'],
    ['abcd', undefined, ['b'], 'b'],
    ['abcd', undefined, undefined, 'a'],
  ])('of the columns %s, with the keys %j and %j, focus on %s', async (names, enforcedKeys, declared, focus) => {
    const table = { describe: async () => enforcedKeys && { enforcedKeys }, declaredKey: () => declared };
    expect((await collect({ table, answers: [fetched(names, names)] }))[0].sample_focus).toEqual([focus]);
  });

  test('leave out billed columns', async () => {
    const table = { billedBy: { estimateBytes: async () => undefined } };
    const [fields, sent] = await collect({ table, answers: [{ columns: columnsOf('a', 'id') }, fetched(['id'], '1')] });
    expect(fields.sample_note).toMatch(/^only the key and the checked columns/);
    expect(sent[1]).toMatch(/^select "id", /);
  });

  const refusing = (kind, pattern) => (query) => async (sql) => {
    if (pattern.test(sql)) throw new WarehouseError(kind, 'No.');
    return query(sql);
  };
  const restricted = {
    shareable: rowParts(),
    table: { describe: async () => ({ columns: columnsOf('a', 'secret') }) },
    send: refusing('denied', /\*|secret/),
    answers: [[], fetched(['a'], '1')],
  };

  test('leave out columns that the role may not read', async () => {
    const [fields, sent] = await collect(restricted);
    expect(fields).toMatchObject({ samples: [{ a: '1' }], sample_note: 'only the columns that this role may read' });
    expect(sent[1]).toMatch(/^select t\."a", /);
  });

  test.each([[{ send: refusing('sql', /\*/) }], [{ table: {} }]])('note another refusal, case %#', async (given) => {
    expect((await collect({ ...restricted, ...given }))[0]).toEqual({
      sample_note: 'none, because fetching them failed: No.',
    });
  });
});

describe('the failing groups', () => {
  const query = { unit: 'group', groups: [output('g')], shows: [output('g')] };
  const groupsOf = (counts) => Object.entries(counts).map(([g, failures]) => ({ group: { g }, failures }));

  test('come from a complete listing, the worst first', async () => {
    const [fields, sent] = await collect({ query, counts: { listing: listed('abc', true, [2, 1, 5]) } });
    expect([fields.groups, fields.groups_at_fault, sent]).toEqual([groupsOf({ c: 5, a: 2, b: 1 }), 3, []]);
  });

  test.each([
    [2, 51],
    [60, 61],
  ])('with %d samples are listed with a limit of %d', async (wanted, limit) => {
    const twice = { ...query, groups: [output('g'), output('again', '"g"')] };
    const [fields, sent] = await collect({ query: twice, wanted, answers: [fetched(['g', 'n'], 'a1', 'b2', 'c3')] });
    expect(fields.groups).toEqual(groupsOf({ a: 1, b: 1, c: 1 }));
    expect(sent).toEqual([expect.stringMatching(`limit ${limit}$`)]);
  });

  test.each([
    ['group', false],
    ['row', true],
  ])('of a listing of each %s, complete: %s, are counted by a query', async (unit, complete) => {
    const given = { query: { ...query, unit }, counts: { listing: listed('ab', complete) } };
    const answer = rowsOf([true, 5, 90], [false, 4, 90]);
    answer.columns[0].kind = 'boolean';
    const [fields, sent] = await collect({ ...given, answers: [answer] });
    expect(fields).toMatchObject({
      samples: [{ g: 'a' }, { g: 'b' }],
      groups: [
        { group: { g: true }, failures: 5 },
        { group: { g: false }, failures: 4 },
      ],
      groups_at_fault: 90,
    });
    expect(sent).toEqual([
      'select "g", sum(1) as dq_failures, count(*) over () as dq_groups from t where bad group by 1 order by dq_failures desc, 1 limit 50',
    ]);
    expect((await collect({ ...given, answers: [[]] }))[0]).toMatchObject({ groups: [], groups_at_fault: 0 });
  });
});
