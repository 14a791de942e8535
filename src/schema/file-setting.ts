/** The JSON Schema of a table's `file:` setting. */
import { ANYTHING, BOOLEAN, described, MAPPING, NUMBER, orTemplate, type Schema, TEXT, TEXTS } from './json-schema.js';

const oneOf = (...choices: string[]): Schema => orTemplate({ enum: choices });

const OPTIONS: Record<string, Schema> = {
  path: described(TEXTS, 'A file, a folder, a glob or a list of them.'),
  format: described(
    { ...TEXT, examples: ['csv', 'tsv', 'xlsx', 'parquet', 'json', 'jsonl'] },
    'By default, what the extension says.',
  ),
  encoding: described(TEXT, 'utf-8, utf-16, windows-1252, shift_jis and so on.'),
  types: described(MAPPING, 'A type by column. "*" means all other columns.'),
  null_values: described(ANYTHING, 'Texts that mean NULL.'),
  date_format: described(TEXT, 'A strptime format, such as "%d/%m/%Y".'),
  timestamp_format: described(TEXT, 'A strptime format, such as "%d/%m/%Y %H:%M".'),
  columns: described(TEXTS, "A name for each field, in place of the header's. For JSON, the keys to read."),
  records: described(TEXT, 'JSON: where the list of rows is, as in data.items. "." makes the document one row.'),
  sheet: described(TEXT, 'Workbook: the name of the sheet to read.'),
  merged_cells: described(oneOf('fill', 'empty'), 'Workbook: repeat a merged value down its column, or read NULL.'),
  header: described(BOOLEAN, 'Whether the first line names the columns.'),
  skip: described(NUMBER, 'Lines above the header.'),
  skip_footer: described(NUMBER, 'Rows to leave out at the end.'),
  empty_rows: described(oneOf('skip', 'keep'), 'Whether a row without values is a row of NULLs.'),
  subtotals: described(oneOf('keep'), 'Reads rows that look like subtotals as data.'),
  trim: described(BOOLEAN, 'Removes the spaces around values.'),
  delimiter: described(TEXT, 'CSV: one character, or tab, space, comma, semicolon or pipe.'),
  quote: described(TEXT, "CSV: the quote character. '' makes quotes ordinary characters."),
  escape: described(TEXT, 'CSV: the character written before a quote inside quotes.'),
  decimal: described(oneOf('.', ','), 'CSV: the decimal mark.'),
};

/** Other keys are allowed, since dq also accepts other tools' names for these options. */
export const FILE_SETTING: Schema = described(
  { anyOf: [TEXTS, { ...MAPPING, properties: OPTIONS }] },
  'The data file of this table, and how to read it.',
);
