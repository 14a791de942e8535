/**
 * Parses and validates the options of a file table: a table's `file:` in a spec, or an entry of `files:` in `dq.yml`.
 */

import type { Problems } from '../support/index.js';
import { suggestOrList } from '../support/index.js';
import type { YamlNode } from '../yaml/index.js';
import { Fields } from '../yaml/index.js';
import { FORMATS, type Format } from './paths.js';

/** Any option that is absent is detected from the file. */
export interface FileOptions {
  readonly paths?: readonly string[];
  readonly format?: Format;
  readonly encoding?: string;
  readonly delimiter?: string;
  /** Empty where fields are never quoted. */
  readonly quote?: string;
  readonly escape?: string;
  readonly header?: boolean;
  readonly columns?: readonly string[];
  readonly skip?: number;
  readonly skipFooter?: number;
  readonly emptyRows?: 'skip' | 'keep';
  readonly subtotals?: 'keep';
  readonly trim?: boolean;
  readonly nullValues?: readonly string[];
  readonly decimal?: '.' | ',';
  readonly dateFormat?: string;
  readonly timestampFormat?: string;
  /** DuckDB types by lower-case column name. `*` is the type of every other column. */
  readonly types?: ReadonlyMap<string, string>;
  /** The keys that lead to the list of rows in a JSON document. Empty if the document itself is the row. */
  readonly records?: readonly string[];
  readonly sheet?: string;
  readonly mergedCells?: 'fill' | 'empty';
}

/** The DuckDB type for each name that `types:` accepts. */
const DUCKDB_TYPES: Readonly<Record<string, string>> = {
  text: 'VARCHAR',
  varchar: 'VARCHAR',
  string: 'VARCHAR',
  integer: 'BIGINT',
  int: 'BIGINT',
  bigint: 'BIGINT',
  decimal: 'DECIMAL',
  numeric: 'DECIMAL',
  number: 'DECIMAL',
  double: 'DOUBLE',
  float: 'DOUBLE',
  boolean: 'BOOLEAN',
  bool: 'BOOLEAN',
  date: 'DATE',
  time: 'TIME',
  timestamp: 'TIMESTAMP',
  datetime: 'TIMESTAMP',
  timestamptz: 'TIMESTAMPTZ',
  json: 'JSON',
};

const DELIMITER_NAMES: Readonly<Record<string, string>> = {
  tab: '\t',
  '\\t': '\t',
  space: ' ',
  comma: ',',
  semicolon: ';',
  pipe: '|',
};

/** Aliases: the names that DuckDB, pandas and dbt seeds use for the same options. */
const ALIASES: Readonly<Record<string, readonly string[]>> = {
  delimiter: ['delim', 'sep', 'separator'],
  encoding: ['charset'],
  skip: ['skip_rows', 'skiprows'],
  skip_footer: ['skipfooter'],
  null_values: ['nullstr', 'na_values'],
  decimal: ['decimal_separator'],
  date_format: ['dateformat'],
  timestamp_format: ['timestampformat'],
  types: ['column_types', 'dtypes'],
  sheet: ['sheet_name'],
};

/** The strptime code for each part of a format such as DD/MM/YYYY. Longer parts come first. */
const DATE_PARTS: Readonly<Record<string, string>> = {
  yyyy: '%Y',
  yy: '%y',
  mmmm: '%B',
  mmm: '%b',
  mon: '%b',
  mm: '%m',
  m: '%m',
  dd: '%d',
  d: '%d',
};
const DATE_PART = new RegExp(Object.keys(DATE_PARTS).join('|'), 'g');

/** Reads a mapping of options, or a bare path or list of paths. Options that are not set are absent from the result. */
export function readFileOptions(node: YamlNode, problems: Problems): FileOptions {
  const { location } = node;
  const entries = new Map(node.kind === 'map' ? node.entries : [['path', { location, value: node }]]);
  for (const [name, aliases] of Object.entries(ALIASES)) {
    for (const alias of aliases) {
      const entry = entries.get(alias);
      if (!entry) continue;
      if (entries.has(name)) problems.add(`"${alias}" is another name for "${name}". Give it once.`, entry.location);
      entries.set(name, entry);
      entries.delete(alias);
    }
  }
  const fields = new Fields({ kind: 'map', entries, location }, "a file's options", problems);
  const options: FileOptions = {
    paths: fields.texts('path'),
    format: fields.choice('format', FORMATS),
    encoding: readEncoding(fields),
    delimiter: readCharacter(fields, 'delimiter'),
    quote: readCharacter(fields, 'quote'),
    escape: readCharacter(fields, 'escape'),
    header: fields.boolean('header'),
    columns: fields.texts('columns'),
    skip: fields.count('skip'),
    skipFooter: fields.count('skip_footer'),
    emptyRows: fields.choice('empty_rows', ['skip', 'keep']),
    subtotals: fields.choice('subtotals', ['keep']),
    trim: fields.boolean('trim'),
    nullValues: readNullValues(fields),
    decimal: fields.choice('decimal', ['.', ',']),
    dateFormat: readTimeFormat(fields, 'date_format'),
    timestampFormat: readTimeFormat(fields, 'timestamp_format'),
    types: readTypes(fields),
    records: readRecordsPath(fields),
    sheet: fields.text('sheet'),
    mergedCells: fields.choice('merged_cells', ['fill', 'empty']),
  };
  fields.rejectUnknown();
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

function readRecordsPath(fields: Fields): string[] | undefined {
  const path = fields.text('records');
  return path === '.' ? [] : path?.split('.');
}

/** The standard name of the encoding. Python's names, such as `latin-1` and `utf-8-sig`, are accepted too. */
function readEncoding(fields: Fields): string | undefined {
  const label = fields.text('encoding');
  if (label === undefined) return undefined;
  try {
    return new TextDecoder(
      label
        .replace(/^latin-/i, 'latin')
        .replace(/-sig$/i, '')
        .replace(/^utf[-_]?(8|16)[-_]?([lb]e)?$/i, 'utf-$1$2')
        .replace(/^cp932$/i, 'sjis')
        .replace(/^cp949$/i, 'euc-kr'),
    ).encoding;
  } catch {
    const common = ['utf-8', 'utf-16', 'windows-1252', 'windows-1250', 'windows-1251', 'shift_jis', 'gbk', 'euc-kr'];
    fields.problems.add(`Unknown encoding "${label}".`, fields.locationOf('encoding'), suggestOrList(label, common));
    return undefined;
  }
}

function readCharacter(fields: Fields, name: string): string | undefined {
  const written = fields.text(name);
  if (written === undefined) return undefined;
  const character = Object.hasOwn(DELIMITER_NAMES, written) ? DELIMITER_NAMES[written] : written;
  if (/^[^\r\n]$/.test(character ?? '') || (name === 'quote' && written === '')) return character;
  fields.problems.add(
    `"${name}" must be one character.`,
    fields.locationOf(name),
    'Put it in quotes, as in ";" or "\\t".',
  );
  return undefined;
}

/** Here a bare `NULL` means that word in the file, not YAML's null. */
function readNullValues(fields: Fields): string[] | undefined {
  const node = fields.node('null_values') ?? fields.entries.get('null_values')?.value;
  if (!node) return undefined;
  return (node.kind === 'list' ? node.items : [node]).flatMap((item) => {
    if (item.kind === 'scalar') return [item.text];
    fields.problems.add('"null_values" must be a list of texts.', item.location);
    return [];
  });
}

function readTimeFormat(fields: Fields, name: string): string | undefined {
  const format = fields.text(name);
  if (format === undefined || /%[YyGcx]/.test(format)) return format;
  // Translate DD/MM/YYYY and the like. A time of day is not translated, since MM could be the month or the minute.
  const translated = format.toLowerCase().replace(DATE_PART, (part) => DATE_PARTS[part] ?? part);
  const hasThreeParts = /^(%[a-z][ ,./-]*){3}$/i.test(translated);
  const hasYearMonthDay = [/%y/i, /%[mbB]/, /%d/].every((part) => part.test(translated));
  if (hasThreeParts && hasYearMonthDay) return translated;
  fields.problems.add(
    `"${name}" must be a strptime format with a year.`,
    fields.locationOf(name),
    'For 31/01/2024, write "%d/%m/%Y".',
  );
  return undefined;
}

function readTypes(parent: Fields): Map<string, string> | undefined {
  const fields = parent.fields('types');
  if (!fields) return undefined;
  const types = new Map<string, string>();
  for (const column of fields.entries.keys()) {
    const written = fields.requiredText(column)?.trim().toLowerCase();
    if (written === undefined) continue;
    const [, name = written, precision, scale = '0'] = /^(\w+)\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)$/.exec(written) ?? [];
    const type = Object.hasOwn(DUCKDB_TYPES, name) ? DUCKDB_TYPES[name] : undefined;
    const isSizedDecimal = type === 'DECIMAL' && precision !== undefined;
    if (!type) {
      fields.problems.add(
        `Unknown type "${written}".`,
        fields.locationOf(column),
        suggestOrList(name, Object.keys(DUCKDB_TYPES)),
      );
    } else if (
      isSizedDecimal &&
      (Number(precision) < 1 || Number(precision) > 38 || Number(scale) > Number(precision))
    ) {
      fields.problems.add('A decimal has 1 to 38 digits, those after the point included.', fields.locationOf(column));
    } else types.set(column.trim().toLowerCase(), isSizedDecimal ? `DECIMAL(${precision},${scale})` : type);
  }
  return types;
}
