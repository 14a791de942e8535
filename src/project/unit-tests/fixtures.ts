/** Reads the rows of a unit test's input or expectation: from the spec, from a file in `tests/fixtures`, or from a seed. */
import { extname, join } from 'node:path';
import { CsvParser } from '../../data-files/index.js';
import { DqError, type Location, readTextFile, suggestOrList } from '../../support/index.js';
import type { Fields } from '../../yaml/index.js';
import { fromJson, type YamlNode } from '../../yaml/index.js';
import { fileStemOf } from '../config/index.js';
import type { TableNode } from '../graph/index.js';
import type { Package } from '../model/index.js';
import { FIXTURE_FORMATS, type Fixture, type RowsFixture, textIn } from '../model/index.js';

/** Reads `format`, `rows` and `fixture`. Undefined if there are no rows or fixture, which only a seed may lack. */
export function readFixture(fields: Fields, owner: Package): Fixture | undefined {
  const format = fields.choice('format', FIXTURE_FORMATS) ?? 'dict';
  const rows = fields.node('rows');
  const name = fields.text('fixture');
  fields.rejectUnknown();
  fields.problems.throwIfAny();
  if (name !== undefined) {
    const location = fields.locationOf('fixture');
    if (rows) throw invalidFixture('Both "rows" and "fixture" are given.', location, 'Keep one of them.');
    if (format === 'dict')
      throw invalidFixture('A fixture file needs a "format".', location, 'Add "format: csv" or "format: sql".');
    const file = findFixtureFile(name, format, owner, location);
    return fromText(readTextFile(file), format, { file, line: 1 });
  }
  if (!rows) {
    if (format === 'dict') return undefined;
    throw invalidFixture(`The format ${format} needs "rows" or "fixture".`, fields.location);
  }
  if (format === 'dict') return fromMappings(rows);
  if (rows.kind === 'scalar') return fromText(rows.text, format, rows.location);
  throw invalidFixture(`With the format ${format}, "rows" must be text.`, rows.location, 'Start it with "rows: |".');
}

/** The rows in a seed's file. */
export function readSeedFixture({ file, config }: TableNode): RowsFixture {
  const location = { file, line: 1 };
  const rows = parseCsv(readTextFile(file), textIn(config, 'delimiter') ?? ',', location, '');
  return { kind: 'rows', rows, isSeed: true, location };
}

export function invalidFixture(message: string, location: Location, hint?: string): DqError {
  return new DqError(message, { code: 'invalid_setting', location, hint });
}

function findFixtureFile(name: string, format: 'csv' | 'sql', owner: Package, location: Location): string {
  const folders = owner.paths.tests.map((path) => join(path, 'fixtures'));
  const files = owner.files.find(folders, ['.csv', '.sql']).map(({ file }) => file);
  const [file, duplicate] = files.filter((each) => fileStemOf(each) === name);
  if (file === undefined) {
    const hint = files.length > 0 ? suggestOrList(name, files.map(fileStemOf)) : undefined;
    throw invalidFixture(`There is no fixture "${name}" in ${folders.join(' or ')}.`, location, hint);
  }
  if (duplicate !== undefined) throw invalidFixture(`Two fixtures are named "${name}".`, location, 'Rename one.');
  if (extname(file).toLowerCase() !== `.${format}`)
    throw invalidFixture(`The fixture "${name}" is not a ${format} file.`, location, 'Correct its "format".');
  return file;
}

function fromText(text: string, format: 'csv' | 'sql', location: Location): Fixture {
  if (format === 'sql') return { kind: 'sql', sql: text, location };
  return { kind: 'rows', rows: parseCsv(text, ',', location, null), location };
}

function fromMappings(list: YamlNode): RowsFixture {
  if (list.kind !== 'list')
    throw invalidFixture('"rows" must be a list.', list.location, 'For text, add "format: csv" or "format: sql".');
  const rows = list.items.map((row) => {
    if (row.kind !== 'map') throw invalidFixture('A row must be a mapping, as in {id: 1}.', row.location);
    assertDistinctColumns([...row.entries.keys()], row.location);
    return new Map([...row.entries].map(([name, { value }]) => [name, value]));
  });
  return { kind: 'rows', rows, location: list.location };
}

/** As in dbt, blank lines are skipped, and a short line ends in NULLs. `empty` is the value of an empty field. */
function parseCsv(text: string, delimiter: string, location: Location, empty: '' | null): RowsFixture['rows'] {
  const [header, ...records] = new CsvParser({ delimiter, quote: '"', escape: '"', trim: 'none' })
    .read(text, true)
    .filter(({ fields, quoteError }) => quoteError || fields.length > 1 || typeof fields[0] === 'string');
  if (!header) throw invalidFixture('The CSV has no header.', location, 'Start it with a line of column names.');
  const names = header.fields.map((name) => name ?? '');
  assertDistinctColumns(names, location);
  for (const { line, fields, quoteError } of [header, ...records]) {
    if (quoteError) throw invalidFixture(`Line ${line} of the CSV has a quoting error: ${quoteError}.`, location);
    if (fields.length > names.length) {
      const hint = 'Put double quotes around a value that has a comma.';
      throw invalidFixture(`Line ${line} of the CSV has more fields than its header.`, location, hint);
    }
  }
  return records.map(({ fields }) => new Map(names.map((name, at) => [name, fromJson(fields[at] || empty, location)])));
}

/** Column names match in any letter case, so `id` and `ID` would be one column with two values. */
function assertDistinctColumns(names: readonly string[], location: Location): void {
  const lowered = names.map((name) => name.toLowerCase());
  const repeated = lowered.find((name, at) => lowered.indexOf(name) !== at);
  if (repeated !== undefined) throw invalidFixture(`The column "${repeated}" is given twice.`, location);
}
