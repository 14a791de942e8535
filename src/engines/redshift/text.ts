/** Redshift's SQL for text, where a cast may cut it short and comparisons ignore trailing blanks and maybe case. */

/** The widest text type. TEXT means 256 bytes, and a cast to a narrower type drops the rest without an error. */
export const WIDEST_TEXT = 'varchar(65535)';

export function toWidestText(sql: string): string {
  return `cast(${sql} as ${WIDEST_TEXT})`;
}

/** Text in which letter case counts, even in a case-insensitive database or column. */
export function caseSensitiveText(sql: string): string {
  return `collate(${toWidestText(sql)}, 'case_sensitive')`;
}

/** A key that is equal only for equal bytes. The added character makes trailing blanks count, and sorts first. */
export function exactTextKey(sql: string): string {
  return `(${caseSensitiveText(sql)} || chr(1))`;
}
