/** MySQL's rules for storing failing rows as a table: the limits on a name, and SQL modes that accept invalid dates. */
import type { Storage } from '../../warehouse/index.js';

const MAX_NAME_LENGTH = 64;
/** A table is a file, in whose name each unusual character takes up to five bytes. */
const MAX_FILE_NAME_LENGTH = 245;

const STRICT = ['TRADITIONAL', 'STRICT_TRANS_TABLES', 'STRICT_ALL_TABLES'];
const ZERO_DATES = ['NO_ZERO_DATE', 'NO_ZERO_IN_DATE'];

export const mysqlStorage: Storage = {
  fitsName: (name) => name.length <= MAX_NAME_LENGTH && name.replace(/\W/g, '@0000').length <= MAX_FILE_NAME_LENGTH,
  // That depends on the server's `lower_case_table_names`.
  ignoresCase: true,
  createWithComment: (table, query, comment) => `create table ${table} comment = ${comment} as\n${query}`,
  selectComment: ({ schema = '', name }, { text }) =>
    `select table_comment from information_schema.tables where table_schema = ${text(schema)} and table_name = ${text(name)}`,
  lenientModes: [setModes([...STRICT, ...ZERO_DATES], ['ALLOW_INVALID_DATES']), setModes(STRICT, [])],
};

/** A statement that removes some SQL modes from the session's, and adds others. */
function setModes(removed: readonly string[], added: readonly string[]): string {
  const all = `concat(',', @@session.sql_mode, ',${added.join(',')}')`;
  const kept = removed.reduce((sql, mode) => `replace(${sql}, ',${mode},', ',')`, all);
  return `set session sql_mode = trim(both ',' from ${kept})`;
}
