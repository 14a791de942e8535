/** What BigQuery refuses and ZetaSQL accepts, with the service's reasons and messages. */

const STATUS = { notFound: 404, accessDenied: 403, duplicate: 409, rateLimitExceeded: 403, backendError: 503 };

export class Refusal extends Error {
  readonly status: number;

  constructor(
    message: string,
    readonly reason = 'invalidQuery',
  ) {
    super(message);
    this.status = STATUS[reason] ?? 400;
  }
}

/** `code` is the tokens of a query, without spaces and comments. */
export function refuseSizedCasts(code): void {
  const text = code.map(({ kind, text }) => (kind === 'word' || kind === 'symbol' ? text : '?')).join(' ');
  if (/\bas (string|bytes|(big)?(numeric|decimal)) \( \d/i.test(text)) {
    throw new Refusal('Parameterized types are not allowed in CAST expressions.');
  }
}

/** Returns the names of a result's columns. A result is stored as a table, so they must suit one. */
export function resultNames(written: readonly string[]): string[] {
  let unnamed = 0;
  const names = written.map((name) => (name === '' || /^\$\w+\d+$/.test(name) ? `f${unnamed++}_` : name));
  const invalid = names.find((name) => /[!"$()*,./;?@[\\\]^`{}~]|^_(partition|table_|file_)/i.test(name));
  if (invalid) throw new Refusal(`Invalid field name "${invalid}". Fields must contain the allowed characters.`);
  const repeated = names.find(
    (name, at) => names.findIndex((other) => other.toLowerCase() === name.toLowerCase()) < at,
  );
  if (repeated)
    throw new Refusal(`Duplicate column names in the result are not supported. Found duplicate(s): ${repeated}`);
  return names;
}

/**
 * The table columns that a resolved query reads, as a map from a table's name to their names. A column that a subquery
 * only passes on is not read. `requiredFilter` gives the column that each scan of a table must be filtered by.
 */
export function columnsRead(query, requiredFilter: (table: string) => string | undefined) {
  const scans = [];
  const used = new Set();
  const filtered = new Set();
  const visit = (node, key: string, inFilter: boolean) => {
    if (key === 'resolvedTableScanNode') scans.push(node);
    if (key === 'columnList') return;
    if (node.columnId) used.add(node.columnId);
    if (node.columnId && inFilter) filtered.add(node.columnId);
    for (const [name, child] of Object.entries(node)) {
      if (child instanceof Object && !Buffer.isBuffer(child)) visit(child, name, inFilter || name === 'filterExpr');
    }
  };
  visit(query, '', false);
  const read = new Map<string, Set<string>>();
  for (const { table, parent } of scans) {
    const columns = parent?.columnList ?? [];
    const required = requiredFilter(table.name);
    if (required && !columns.some(({ name, columnId }) => name === required && filtered.has(columnId))) {
      throw new Refusal(
        `Cannot query over table '${table.name}' without a filter over column(s) '${required}' that can be used for partition elimination`,
      );
    }
    const names = columns.filter(({ columnId }) => used.has(columnId)).map(({ name }) => name);
    read.set(table.name, new Set([...(read.get(table.name) ?? []), ...names]));
  }
  return read;
}
