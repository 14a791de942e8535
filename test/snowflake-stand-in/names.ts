/**
 * DuckDB ignores letter case in names, and Snowflake does not. So each lower-case letter of a quoted name is stored
 * behind a mark, and every unmarked letter stands for its capital. Tables made by plain DuckDB SQL need no change.
 */
const MARK = '˘';

export function storedName(name: string): string {
  return `"${name.replace(/[a-z]/g, `${MARK}$&`).replaceAll('"', '""')}"`;
}

export function shownName(stored: string): string {
  return stored.replace(new RegExp(`${MARK}(.)|[a-z]`, 'g'), (letter, marked) => marked ?? letter.toUpperCase());
}

/** A name as it is written in a login: folded, unless it is in quotes. */
export function resolveName(written: string): string {
  return written.startsWith('"') ? written.slice(1, -1) : written.toUpperCase();
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
