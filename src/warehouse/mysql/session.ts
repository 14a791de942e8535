import { isNumberText } from '../../yaml/nodes.js';
import { toMilliseconds } from '../deadline.js';
import { WarehouseError } from '../fault.js';
import { readOnly, requireQuery } from '../only-queries.js';
import { mysqlDialect } from './dialect.js';
import type { Line } from './line.js';
import type { MysqlSettings } from './settings.js';

/** Modes under which dq's own SQL would mean something else. The rest stay, as users' SQL may rely on them. */
const UNWANTED_MODES =
  /^(NO_BACKSLASH_ESCAPES|EMPTY_STRING_IS_NULL|HIGH_NOT_PRECEDENCE|PAD_CHAR_TO_FULL_LENGTH|ORACLE|MSSQL)$/;

/** Each default here changes an answer without an error. */
const FAITHFUL_ANSWERS = {
  // Text is sorted and grouped by this many bytes only, and the buffer has to hold 15 keys of that size.
  max_sort_length: 'greatest(@@global.max_sort_length, 262144)',
  sort_buffer_size: 'greatest(@@global.sort_buffer_size, 33554432)',
  group_concat_max_len: '1073741824',
  div_precision_increment: '16',
  // So that a flood of harmless warnings cannot crowd out one that matters.
  max_error_count: '65535',
  sql_notes: '0',
};

/**
 * Warnings that mean a wrong answer: a cut `group_concat`, a value over `max_allowed_packet` read as NULL, a regular
 * expression that gave up, a result stopped by a limit on rows examined or on recursion, and a cut sort key.
 */
const SPOILING_WARNINGS = ['1260', '1301', '1139', '1931', '4202'];

const { text } = mysqlDialect;

/** What a server needs to be told so that it answers faithfully, and how it reads a statement. */
export class Session {
  private constructor(
    private readonly settings: MysqlSettings,
    private readonly isMariadb: boolean,
    private readonly modes: readonly string[],
  ) {}

  static async of(line: Line, settings: MysqlSettings): Promise<Session> {
    const [version, modes] = (await line.query('select version(), @@session.sql_mode limit 1')).rows[0] ?? [];
    const kept = (settings.variables.get('sql_mode') ?? modes ?? '')
      .toUpperCase()
      .split(/\s*,\s*/)
      .filter((mode) => mode && !UNWANTED_MODES.test(mode));
    return new Session(settings, /mariadb/i.test(version ?? ''), [...kept, 'NO_UNSIGNED_SUBTRACTION']);
  }

  /** Sent before every statement, since a stored function can change any of it for the rest of the session. */
  setUp(access: 'read' | 'write', timeoutSeconds?: number): string {
    const { variables, collation, timezone } = this.settings;
    const milliseconds = timeoutSeconds && toMilliseconds(timeoutSeconds);
    const assignments = {
      ...FAITHFUL_ANSWERS,
      ...Object.fromEntries([...variables].map(([name, value]) => [name, isNumberText(value) ? value : text(value)])),
      sql_mode: text(this.modes.join(',')),
      time_zone: text(timezone),
      sql_select_limit: '18446744073709551615',
      sql_auto_is_null: '0',
      autocommit: '1',
      [this.isMariadb ? 'tx_read_only' : 'transaction_read_only']: access === 'read' ? '1' : '0',
      ...(milliseconds &&
        (this.isMariadb ? { max_statement_time: milliseconds / 1000 } : { max_execution_time: milliseconds })),
    };
    const list = Object.entries(assignments).map(([name, value]) => `session ${name} = ${value}`);
    return `set names utf8mb4${collation ? ` collate ${text(collation)}` : ''}, ${list.join(', ')}`;
  }

  /** Refuses what a read-only session would let through: writing a file, and code dressed as a comment. */
  requireHarmless(sql: string): void {
    const doubleQuoted = this.modes.some((mode) => mode.startsWith('ANSI')) ? /"[^"]*"/ : /"[^"\\]*(?:\\.[^"\\]*)*"/;
    const notCode = [
      /'[^'\\]*(?:\\.[^'\\]*)*'/,
      doubleQuoted,
      /`[^`]*`/,
      /\/\*.*?\*\//,
      /(?:#|--(?=[^!-~\u0080-\uffff]|$))[^\n]*/,
    ];
    const code = sql.replace(new RegExp(notCode.map(({ source }) => source).join('|'), 'gs'), (piece) => {
      if (/^\/\*M?!/.test(piece)) throw readOnly('this holds a comment that the server would run (/*! … */)');
      return ' ';
    });
    requireQuery(code);
    if (/;\s*[^\s;]/.test(code)) throw readOnly('this holds several statements');
    if (/into\s*(outfile\b|dumpfile\b|@)/i.test(code)) throw readOnly('this holds "select … into"');
  }
}

/** Throws if the last statement's answer was cut short with no more than a warning. */
export async function requireWholeAnswer(line: Line): Promise<void> {
  const { rows } = await line.query('show warnings');
  const spoiling = rows.find(([, code]) => SPOILING_WARNINGS.includes(code ?? ''));
  if (!spoiling) return;
  // The warning would outlive a following statement that reads no table.
  await line.close();
  throw new WarehouseError('sql', `The server's answer is incomplete: ${spoiling[2]}`, {
    hint: 'Raise the limit under the warehouse\'s "settings", or on the server.',
  });
}
