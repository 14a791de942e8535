/** Formats the SQL that `dq compile` and `dq explain` print, so that it can be pasted into a client and run. */
import { printable } from '../report/index.js';

/** A one-line comment. Line breaks are escaped, so that a name cannot end the comment. */
export function sqlComment(text: string): string {
  return `-- ${printable(text)}`;
}

/**
 * The SQL with its closing semicolon. `print` escapes `::` at the start of a line, which a CI runner would read as a
 * command. An empty comment in front of it keeps it a valid cast.
 */
export function sqlStatement(sql: string): string {
  return `${sql.replace(/^[ \t]*(?=::)/gm, '$&/**/')};\n`;
}
