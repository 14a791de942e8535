import type { Problems } from '../support/errors.js';
import { suggestOrList } from '../support/suggest.js';
import { Fields } from '../yaml/fields.js';
import type { YamlNode } from '../yaml/nodes.js';
import { FORMATS, type Format } from './paths.js';

/** What a table's `file:` says. Whatever is left out is found from the file. */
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
  readonly trim?: boolean;
  readonly nullValues?: readonly string[];
  readonly decimal?: '.' | ',';
  readonly dateFormat?: string;
  readonly timestampFormat?: string;
  /** DuckDB types by lower-case column name; `*` stands for every other column. */
  readonly types?: ReadonlyMap<string, string>;
  /** The keys that lead to the list of rows in a JSON document. Empty if the document itself is the row. */
  readonly records?: readonly string[];
  readonly sheet?: string;
  readonly mergedCells?: 'fill' | 'empty';
}

const TYPES: Readonly<Record<string, string>> = {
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

/** What DuckDB, pandas and dbt's seeds call the same options. */
const OTHER_NAMES: Readonly<Record<string, readonly string[]>> = {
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

/** Reads a mapping of options, or a path or list of paths that stands for one. Keys that are not set are left out. */
export function readFileOptions(node: YamlNode, problems: Problems): FileOptions {
  const { location } = node;
  const entries = new Map(node.kind === 'map' ? node.entries : [['path', { location, value: node }]]);
  for (const [name, others] of Object.entries(OTHER_NAMES)) {
    for (const other of others) {
      const entry = entries.get(other);
      if (!entry) continue;
      if (entries.has(name)) problems.add(`"${other}" is another name for "${name}". Give it once.`, entry.location);
      entries.set(name, entry).delete(other);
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
  // DD/MM/YYYY and the like. Not a time of day, where MM could be the month or the minute.
  const translated = format.toLowerCase().replace(DATE_PART, (part) => DATE_PARTS[part] ?? part);
  if (/^(%[a-z][ ,./-]*){3}$/i.test(translated) && [/%y/i, /%[mbB]/, /%d/].every((part) => part.test(translated)))
    return translated;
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
    const [, name = written, width, scale = '0'] = /^(\w+)\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)$/.exec(written) ?? [];
    const type = Object.hasOwn(TYPES, name) ? TYPES[name] : undefined;
    const sized = type === 'DECIMAL' && width !== undefined;
    if (!type) {
      fields.problems.add(
        `Unknown type "${written}".`,
        fields.locationOf(column),
        suggestOrList(name, Object.keys(TYPES)),
      );
    } else if (sized && (Number(width) < 1 || Number(width) > 38 || Number(scale) > Number(width))) {
      fields.problems.add('A decimal has 1 to 38 digits, those after the point included.', fields.locationOf(column));
    } else types.set(column.trim().toLowerCase(), sized ? `DECIMAL(${width},${scale})` : type);
  }
  return types;
}
