import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { fileTable } from './harness.js';

const RECORDS = [
  { id: 1, zip: '007', day: '2024-01-31', user: { name: 'Zoë', tags: ['a'] }, note: '' },
  { id: 2, zip: '12', day: null, user: { tags: [] } },
];
const LINES = RECORDS.map((record) => `${JSON.stringify(record)}\n`).join('');

describe('gives the same rows', () => {
  test.each([
    ['a list', 't.json', JSON.stringify(RECORDS, null, 2)],
    ['lines', 't.jsonl', LINES],
    ['lines named .json', 't.json', LINES],
    ['a list named .jsonl', 't.jsonl', JSON.stringify(RECORDS, null, 2).replaceAll('\n', '\r\n')],
    ['lines with a mark, CRLF and gaps', 't.ndjson', `\ufeff${LINES.replaceAll('\n', '\r\n\r\n')}`],
    ['UTF-16', 't.json', Buffer.from(`\ufeff${JSON.stringify(RECORDS)}`, 'utf16le')],
    ['gzip', 't.jsonl.gz', gzipSync(LINES)],
    ['a list inside a document', 't.json', JSON.stringify({ data: { rows: RECORDS } }), { records: 'data.rows' }],
  ])('%s', async (_, name, content, options = {}) => {
    const { rows } = await fileTable(name, content, options);
    expect(await rows('select id + 1, zip, day + 1, t.user.name, len(t.user.tags), note from t')).toEqual([
      ['2', '007', '2024-02-01', 'Zoë', '1', ''],
      ['3', '12', null, null, '0', null],
    ]);
  });
});

test('numbers keep their digits, and text that looks like them is left alone', async () => {
  const { all } = await fileTable(
    't.json',
    '[{"a": 12345678901234567.89, "s": "1 \\" -2", "b": 123456789012345678901234567890, "z": "3"}]',
  );
  expect(await all()).toEqual([['12345678901234567.89', '1 " -2', '123456789012345678901234567890', '3']]);
});

test('a key that comes late is a column', async () => {
  const { rows } = await fileTable('t.jsonl', `${'{"a":1}\n'.repeat(30000)}{"a":1.5,"b/c":true}\n`);
  expect(await rows('select sum(a), count("b/c") from t')).toEqual([['30001.5', '1']]);
});

test('a list of plain values is one column, and an empty list needs its columns named', async () => {
  expect(await (await fileTable('t.json', '[1, null]')).rows('select value from t')).toEqual([['1'], [null]]);
  expect(await (await fileTable('t.json', '[]')).errorText()).toContain('`columns`');
  expect(await (await fileTable('t.json', '[]', { columns: ['a'] })).rows('select a from t')).toEqual([]);
});

test.each([
  ['t.jsonl', '{"a":1}\n\n{"a":2}\n{"a":"n/a"}\n', /t.jsonl:4 Column "a" holds "n\/a"/],
  ['t.json', '[\n{"a":1,"b":"}"},\n{"a":2},\n{"a":\n"x"}]', /t.json:4 Column "a" of record 3 holds "x"/],
  ['t.jsonl', '{"a":1}\n{"a":2}\n{"a":{"b":1}}\n', /t.jsonl:3 Column "a" holds/],
  ['t.jsonl', '{"a":1}\n\n{"a":\n{"a":3}\n', /t.jsonl:3 This is not JSON/],
  ['t.jsonl', '{"a":1}\n{"a":2} {"a":3}\n', /t.jsonl:2 This is not JSON/],
  ['t.jsonl', '{"a":1}\n{"a":', /t.jsonl:2 This is not JSON/],
  ['t.json', '[\n{"a":1},\n{"a":2},\n{"a" 3},\n{"a":4}]', /t.json:4 This is not JSON/],
  ['t.json', '[{"a":1},{"a":2}', /This is not JSON/],
  ['t.json', '[{"a":1},', /This is not JSON/],
  ['t.json', '[{"a":1}]\n[{"a":2}]', /This is not JSON/],
  ['t.json', '[{"a":1},\n5]', /t.json:2 Record 2 is not an object/],
  ['t.json', '[{"a":1},{"A":2}]', /More than one column is named "a"/],
  ['t.json', '[{"a":"01/02/2024"}]', /day or the month first/],
  ['t.json', '', /This file is empty/],
])('reports %s: %j', async (name, content, errorText) => {
  expect(await (await fileTable(name, content)).errorText('select a from t')).toMatch(errorText);
});
