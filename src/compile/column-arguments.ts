/**
 * Turns the arguments of a check that name columns (`column_name`, `group_by_columns`…) into SQL. Such an argument may
 * be a column name or an expression, and this file decides which.
 */

import type { TypedBody } from '../project/index.js';
import type { Dialect } from '../warehouse/index.js';
import { isCode, tokenize } from '../warehouse/index.js';
import type { YamlScalar } from '../yaml/index.js';
import { columnSql, qualifiedName, splitList, unambiguousName } from './columns.js';
import type { Source } from './compiled.js';
import type { SourceColumns } from './source-columns.js';
import { fragment } from './sql.js';

/** In these arguments a constant means "all rows in one group", so it need not be a column. */
const GROUPING_ARGUMENTS = ['group_by_columns', 'partition_by'];
const LITERAL_WORD = /^(\d|(null|true|false)$)/i;
const CLOCK_WORD = /^(current_(date|time|timestamp)|localtime(stamp)?)$/i;

/** Converts column arguments to SQL. Text that is valid both as a column name and as an expression is the column. */
export class ColumnArguments {
  private constructor(
    private readonly source: Source,
    private readonly dialect: Dialect,
    /** The source's column names. Empty if no argument needs them. */
    private readonly names: readonly string[],
  ) {}

  /** Looks up the source's column names only if some argument could be either a name or an expression. */
  static async create(
    body: TypedBody,
    source: Source,
    dialect: Dialect,
    columns: SourceColumns,
  ): Promise<ColumnArguments> {
    const items = [...body.arguments.values].flatMap(([name, node]) => {
      const type = body.type.arguments.get(name)?.type;
      if (type !== 'column' && type !== 'columns') return [];
      return node.kind === 'list' ? node.items : [node];
    });
    const isAmbiguous = items.some(
      (item) => item.kind === 'scalar' && unambiguousName(item.text.trim(), dialect) === undefined,
    );
    return new ColumnArguments(source, dialect, isAmbiguous ? await columns.names() : []);
  }

  /** SQL for an argument that is one column or expression. `argument` is its name. */
  columnSql(item: YamlScalar, argument: string): string {
    const allowsClock = argument !== 'column_name';
    return (
      this.knownColumnSql(item.text) ??
      this.expressionSql(fragment(item.text, this.dialect, item.location), argument, { allowsClock })
    );
  }

  /** SQL for one item of a list argument. The item may itself hold several comma-separated columns. */
  columnListSql(item: YamlScalar, argument: string): string[] {
    const column = this.knownColumnSql(item.text);
    if (column !== undefined) return [column];
    const texts = splitList(fragment(item.text, this.dialect, item.location), this.dialect);
    return texts.map((text) => this.knownColumnSql(text) ?? this.expressionSql(text, argument, { allowsClock: false }));
  }

  /**
   * SQL for a column that the spec quotes, or whose name could pass for an expression, such as `a-b`. Undefined for
   * other text, including a plain name.
   */
  private knownColumnSql(written: string): string | undefined {
    const text = written.trim();
    if (this.source.table.quotedColumns?.includes(text)) return qualifiedName(text, this.source, this.dialect);
    if (unambiguousName(text, this.dialect) !== undefined) return undefined;
    const name =
      this.names.find((known) => known === text) ??
      this.names.find((known) => known.toLowerCase() === text.toLowerCase());
    return name === undefined ? undefined : qualifiedName(name, this.source, this.dialect);
  }

  /**
   * SQL for text that matched no known column. A constant such as `2024` would pass whatever the table holds, so it is
   * quoted as a column name and fails as a missing column. `allowsClock` exempts `current_timestamp` and similar words,
   * which make sense as one end of a range.
   */
  private expressionSql(text: string, argument: string, { allowsClock }: { allowsClock: boolean }): string {
    const isConstant = isLiteral(text, this.dialect) || (!allowsClock && CLOCK_WORD.test(text));
    return isConstant && !GROUPING_ARGUMENTS.includes(argument)
      ? qualifiedName(text, this.source, this.dialect)
      : columnSql(text, this.source, this.dialect);
  }
}

/** Whether SQL is made only of numbers, `true`, `false`, `null` and signs, as `1e5` and `2024-01` are. */
function isLiteral(sql: string, dialect: Dialect): boolean {
  return tokenize(sql, dialect.syntax)
    .filter(isCode)
    .every(({ kind, text }) => (kind === 'word' ? LITERAL_WORD.test(text) : kind === 'symbol' && text !== '('));
}
