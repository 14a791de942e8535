import type { TypedBody } from '../project/model/check.js';
import type { Dialect } from '../warehouse/dialect.js';
import { isCode, tokenize } from '../warehouse/sql-text.js';
import type { YamlScalar } from '../yaml/nodes.js';
import { columnSql, qualifiedName, splitList, typedName } from './columns.js';
import type { Source } from './compiled.js';
import type { SourceColumns } from './source-columns.js';
import { fragment } from './sql.js';

/** In these a constant is a way to say "all rows together", so it need not be a column. */
const GROUPING_ARGUMENTS = ['group_by_columns', 'partition_by'];
const LITERAL_WORD = /^(\d|(null|true|false)$)/i;
const CLOCK_WORD = /^(current_(date|time|timestamp)|localtime(stamp)?)$/i;

/** Turns what a spec gives as a column into SQL. Text that is both a column's name and an expression is the column. */
export class ColumnArguments {
  private constructor(
    private readonly source: Source,
    private readonly dialect: Dialect,
    private readonly names: readonly string[],
  ) {}

  /** It asks for the source's columns only if some argument could be read both ways. */
  static async of(body: TypedBody, source: Source, dialect: Dialect, columns: SourceColumns): Promise<ColumnArguments> {
    const items = [...body.arguments.values].flatMap(([name, node]) => {
      const type = body.type.arguments.get(name)?.type;
      if (type !== 'column' && type !== 'columns') return [];
      return node.kind === 'list' ? node.items : [node];
    });
    const isInDoubt = items.some(
      (item) => item.kind === 'scalar' && typedName(item.text.trim(), dialect) === undefined,
    );
    return new ColumnArguments(source, dialect, isInDoubt ? await columns.names() : []);
  }

  one(item: YamlScalar, argument: string): string {
    return (
      this.existing(item.text) ??
      this.read(fragment(item.text, this.dialect, item.location), argument, argument !== 'column_name')
    );
  }

  /** An item of a list, which may hold several columns with commas between them. */
  several(item: YamlScalar, argument: string): string[] {
    const column = this.existing(item.text);
    if (column !== undefined) return [column];
    const texts = splitList(fragment(item.text, this.dialect, item.location), this.dialect);
    return texts.map((text) => this.existing(text) ?? this.read(text, argument, false));
  }

  private existing(written: string): string | undefined {
    const text = written.trim();
    if (this.source.table.quotedColumns?.includes(text)) return qualifiedName(text, this.source, this.dialect);
    if (typedName(text, this.dialect) !== undefined) return undefined;
    const name =
      this.names.find((one) => one === text) ?? this.names.find((one) => one.toLowerCase() === text.toLowerCase());
    return name === undefined ? undefined : qualifiedName(name, this.source, this.dialect);
  }

  /**
   * A constant such as `2024` would pass whatever the table holds, so it is taken for a column that is missing.
   * `mayBeClock` spares `current_timestamp` and its like, which make sense as one end of a range.
   */
  private read(text: string, argument: string, mayBeClock: boolean): string {
    const isConstant = isLiteral(text, this.dialect) || (!mayBeClock && CLOCK_WORD.test(text));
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
