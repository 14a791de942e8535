/**
 * The session variables that make MySQL give exact results, and the text check that keeps a query read-only. Both
 * depend on the server's version and SQL mode.
 */
import { readOnlyError, requireQuery, toMilliseconds } from '../../warehouse/index.js';
import { isNumberText } from '../../yaml/index.js';
import { mysqlDialect } from './dialect.js';
import type { RawConnection } from './raw-connection.js';
import type { MysqlSettings } from './settings.js';

/** Modes under which dq's own SQL would mean something else. The rest stay, as users' SQL may rely on them. */
const UNWANTED_MODES =
  /^(NO_BACKSLASH_ESCAPES|EMPTY_STRING_IS_NULL|HIGH_NOT_PRECEDENCE|PAD_CHAR_TO_FULL_LENGTH|ORACLE|MSSQL)$/;

/** The default of each of these can change a result without an error. */
const EXACT_RESULT_VARIABLES = {
  // Text is sorted and grouped by this many bytes only, and the buffer has to hold 15 keys of that size.
  max_sort_length: atLeast('max_sort_length', 2 ** 18),
  sort_buffer_size: atLeast('sort_buffer_size', 2 ** 25),
  group_concat_max_len: '1073741824',
  div_precision_increment: '16',
};

function atLeast(variable: string, bytes: number): string {
  return `cast(greatest(@@global.${variable}, ${bytes}) as unsigned)`;
}

const { text } = mysqlDialect;

export class MysqlSession {
  private constructor(
    private readonly settings: MysqlSettings,
    private readonly version: string,
    private readonly modes: readonly string[],
  ) {}

  /** Reads the server's version and SQL mode. */
  static async load(raw: RawConnection, settings: MysqlSettings): Promise<MysqlSession> {
    const [version, modes] = (await raw.query('select version(), @@session.sql_mode limit 1')).rows[0] ?? [];
    const kept = (settings.variables.get('sql_mode') ?? modes ?? '')
      .toUpperCase()
      .split(/\s*,\s*/)
      .filter((mode) => mode && !UNWANTED_MODES.test(mode));
    // Without this mode, a subtraction of unsigned numbers that goes below zero is an error.
    return new MysqlSession(settings, version ?? '', [...kept, 'NO_UNSIGNED_SUBTRACTION']);
  }

  /** The `set` statement to send before every statement, since a stored function can change any session variable. */
  setUpSql(access: 'read' | 'write', timeoutSeconds?: number): string {
    const { variables, collation, timezone } = this.settings;
    const milliseconds = timeoutSeconds && toMilliseconds(timeoutSeconds);
    const isMariadb = /mariadb/i.test(this.version);
    const usesTxReadOnly = isMariadb && Number.parseFloat(this.version) < 11.1;
    const assignments = {
      ...EXACT_RESULT_VARIABLES,
      // Harmless warnings must not crowd out one that matters. MySQL keeps 1,024, and may not let a reader ask for
      // more.
      sql_notes: '0',
      ...(isMariadb && { max_error_count: '65535' }),
      // A stream may have to wait for another warehouse to catch up.
      net_write_timeout: '3600',
      ...Object.fromEntries([...variables].map(([name, value]) => [name, isNumberText(value) ? value : text(value)])),
      sql_mode: text(this.modes.join(',')),
      time_zone: text(timezone),
      // The largest value, which means no limit.
      sql_select_limit: '18446744073709551615',
      sql_auto_is_null: '0',
      autocommit: '1',
      [usesTxReadOnly ? 'tx_read_only' : 'transaction_read_only']: access === 'read' ? '1' : '0',
      ...(milliseconds &&
        (isMariadb ? { max_statement_time: milliseconds / 1000 } : { max_execution_time: milliseconds })),
    };
    const list = Object.entries(assignments).map(([name, value]) => `session ${name} = ${value}`);
    return `set names utf8mb4${collation ? ` collate ${text(collation)}` : ''}, ${list.join(', ')}`;
  }

  /**
   * Refuses what a read-only session would allow, such as writing a file, and comments that the server runs as code.
   */
  requireReadOnly(sql: string): void {
    // In the ANSI modes, double quotes enclose a name, in which a backslash is not an escape.
    const doubleQuoted = this.modes.some((mode) => mode.startsWith('ANSI')) ? /"[^"]*"/ : /"[^"\\]*(?:\\.[^"\\]*)*"/;
    // Strings, quoted names, block comments and line comments.
    const notCode = [
      /'[^'\\]*(?:\\.[^'\\]*)*'/,
      doubleQuoted,
      /`[^`]*`/,
      /\/\*.*?\*\//,
      /(?:#|--(?=[^!-~\u0080-\uffff]|$))[^\n]*/,
    ];
    const code = sql.replace(new RegExp(notCode.map(({ source }) => source).join('|'), 'gs'), (piece) => {
      if (/^\/\*M?!/.test(piece)) throw readOnlyError('this holds a comment that the server would run (/*! … */)');
      return ' ';
    });
    requireQuery(code);
    if (/;\s*[^\s;]/.test(code)) throw readOnlyError('this holds several statements');
    if (/into\s*(outfile\b|dumpfile\b|@)/i.test(code)) throw readOnlyError('this holds "select … into"');
  }
}
