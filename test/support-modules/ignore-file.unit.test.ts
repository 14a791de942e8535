import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readIgnoreFile } from '../../src/support/ignore-file.js';

const dir = mkdtempSync(join(tmpdir(), 'dq-ignore-'));
afterAll(() => rmSync(dir, { recursive: true }));

test.each([
  ['*.sql\r\n!keep.sql\r\n', ['a.sql', 'x/a.sql', '../other/a.sql'], ['x/keep.sql', 'A.SQL']],
  ['/a.sql', ['a.sql'], ['x/a.sql']],
  ['old/', ['x/old/a.sql'], ['x/old']],
  ['old/\n!old/keep.sql', ['old/keep.sql'], []],
  ['#a.sql\n\\!b.sql', ['!b.sql'], ['#a.sql', 'b.sql']],
])('%j is read as git reads it', (patterns, ignored, kept) => {
  writeFileSync(join(dir, '.dbtignore'), patterns);
  const isIgnored = readIgnoreFile(join(dir, '.dbtignore'));
  expect([...ignored, ...kept].filter((path) => isIgnored(join(dir, path)))).toEqual(ignored);
});

test('without the file, nothing is ignored', () => {
  expect(readIgnoreFile(join(dir, 'absent'))(join(dir, 'a.sql'))).toBe(false);
});
