/** Rejects SQL that DuckDB would run but Snowflake's reference does not allow. */
import { init, parse } from '@guanmingchiu/sqlparser-ts';
import { FUNCTIONS } from './functions.js';
import { compilationError, Refusal } from './refusal.js';

type Node = Record<string, unknown>;

const LARGEST_STATEMENT = 1_000_000;
const LONGEST_LIST = 16_384;

const UNSUPPORTED_SUBQUERY = 'Unsupported subquery type cannot be evaluated';

const RESERVED = new Set(
  `all alter and any as asc between by check column connect create current delete desc distinct drop else exists
  following for from grant group having ilike in increment insert intersect into is like minus not null of on or order
  qualify regexp revoke rlike row rows sample select set some start table tablesample then to trigger union unique
  update values whenever where with`.split(/\s+/),
);

const OPERATORS = new Set('Plus Minus Multiply Divide Modulo StringConcat Gt Lt GtEq LtEq Eq NotEq And Or'.split(' '));

/** What the parser lets through, and Snowflake's reference does not have. By the name of the parser's node. */
const NOT_SNOWFLAKE: Record<string, (node: Node) => string | false> = {
  ...Object.fromEntries(
    ['IsTrue', 'IsNotTrue', 'IsFalse', 'IsNotFalse', 'IsUnknown', 'IsNotUnknown', 'SimilarTo', 'AtTimeZone', 'Overlay']
      .concat('EscapedStringLiteral')
      .map((name) => [name, () => `${name} is not Snowflake's SQL`]),
  ),
  distinct: (node) => 'On' in node && "DISTINCT ON is not Snowflake's SQL",
  SetOperation: (node) => node.op !== 'Union' && node.set_quantifier === 'All' && `${node.op} takes no ALL`,
  LimitOffset: (node) => !node.limit && !!node.offset && 'OFFSET needs LIMIT',
  Trim: (node) => !!(node.trim_where ?? node.trim_what) && 'TRIM takes no BOTH, LEADING or TRAILING',
  // Snowflake documents these subqueries for WHERE alone, and LIMIT in no subquery but a scalar one.
  Exists: (node) => !!(node.subquery as Node).limit_clause && UNSUPPORTED_SUBQUERY,
  projection: (node) => hasSubqueryTest(node) && UNSUPPORTED_SUBQUERY,
  In(node) {
    const { Subquery: query, ...list } = node.target as { Subquery?: Node };
    if (query) return !!query.limit_clause && UNSUPPORTED_SUBQUERY;
    return Object.values(list).flat().length > LONGEST_LIST && 'maximum number of expressions in a list exceeded';
  },
  BinaryOp(node) {
    if (!OPERATORS.has(String(node.op))) return `${JSON.stringify(node.op)} is not a listed operator`;
    const interval = [node.left, node.right].some((side) => 'Interval' in (side as Node));
    return interval && node.op !== 'Plus' && node.op !== 'Minus' && 'an interval can only be added or subtracted';
  },
  Function(node) {
    const name = (node.name as { Identifier: { value: string } }[]).map((part) => part.Identifier.value).join('.');
    if (/\.information_schema\.tag_references_all_columns$/i.test(name)) return false;
    if (!Object.hasOwn(FUNCTIONS, name.toLowerCase())) return `Unknown function ${name.toUpperCase()}`;
    if (node.filter) return "FILTER is not Snowflake's SQL";
    const window = (node.over as { WindowSpec?: { order_by: unknown[] } } | undefined)?.WindowSpec;
    const ranks = /^(row_number|rank|dense_rank|lag|lead|ntile|first_value|last_value)$/i.test(name);
    return ranks && window?.order_by.length === 0 && `Window function type [${name}] requires ORDER BY`;
  },
};

/** Whether an expression has EXISTS or IN (SELECT …) of its own, outside any scalar subquery. */
function hasSubqueryTest(tree: unknown): boolean {
  if (typeof tree !== 'object' || tree === null || 'Subquery' in tree) return false;
  return (
    'Exists' in tree || !!(tree as { target?: Node }).target?.Subquery || Object.values(tree).some(hasSubqueryTest)
  );
}

export const loadParser: () => Promise<void> = init;

/** Throws unless an independent parser reads `sql` as one Snowflake statement, and it keeps to the lists. */
export function checkStatement(sql: string): void {
  if (sql.length > LARGEST_STATEMENT) throw compilationError('the statement is over 1 MB');
  let statements: unknown[];
  try {
    statements = parse(sql, 'snowflake');
  } catch (error) {
    throw compilationError(`syntax error: ${(error as Error).message}`);
  }
  if (statements.length !== 1) {
    const message = `Actual statement count ${statements.length} did not match the desired statement count 1.`;
    throw new Refusal('000008', message, '0A000');
  }
  visit(statements);
}

function visit(tree: unknown): void {
  if (typeof tree !== 'object' || tree === null) return;
  const node = tree as Node;
  if ('quote_style' in node && !node.quote_style && RESERVED.has(String(node.value).toLowerCase())) {
    throw compilationError(`syntax error: unexpected '${node.value}', a reserved word`);
  }
  for (const [name, child] of Object.entries(node)) {
    if (!child || /(span|token)$/.test(name)) continue;
    const objection = NOT_SNOWFLAKE[name]?.(Object(child));
    if (objection) throw compilationError(objection);
    visit(child);
  }
}
