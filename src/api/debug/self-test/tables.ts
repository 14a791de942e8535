/** The rows that the self-test's shared cases check, and the SQL that selects them from no table. */
import type { Dialect } from '../../../warehouse/index.js';

type ColumnKind = 'integer' | 'decimal' | 'float' | 'text' | 'date' | 'timestamp' | 'hours ago';
type Value = string | number | null;

/** The values of each column, from the first row to the last. */
type Columns = Readonly<Record<string, readonly [kind: ColumnKind, ...values: Value[]]>>;

const at = (time: string): string => `2024-03-01 ${time}`;

const TABLES = {
  orders: {
    id: ['integer', 1, 2, 3, 4, 5],
    code: ['text', 'A-1', 'A-2', 'B-3', 'B-4', 'C-55'],
    state: ['text', 'new', 'paid', 'paid', 'void', null],
    amount: ['decimal', '10.50', '20.00', null, '-5.25', '20.00'],
    share: ['float', 0.25, 0.5, 0.75, 1.5, 0.125],
    customer_id: ['integer', 1, 1, 2, 3, 3],
    payer_id: ['integer', 1, 9, null, 9, 0],
    // An engine may put 0 in place of the NULL of an outer join or a window, but only in a column that has no NULL.
    seller_id: ['integer', 1, 2, 7, 3, 0],
    range_from: ['integer', 0, 10, 20, 30, 45],
    range_to: ['integer', 10, 20, 30, 40, 50],
    ordered_on: ['date', '2024-02-27', '2024-02-28', '2024-02-29', '2024-03-01', '2024-03-02'],
    placed_at: ['timestamp', at('10:00:00'), at('10:00:00'), at('10:00:00'), at('10:00:00'), at('10:00:00')],
    shipped_at: ['timestamp', at('10:30:00'), at('10:45:00'), at('12:00:00.5'), null, at('10:05:00')],
    // The limits that these are checked against leave room for a change of the clocks.
    loaded_at: ['hours ago', 4, 30, 50, 100, 200],
    remark: ['text', "it's", 'a\\b', 'né€', ' ', ''],
    // A 64-bit float cannot tell these apart.
    long_id: ['integer', '9007199254740992', '9007199254740993', 3, 4, 5],
    details: ['text', '{"to": {"city": ""}}', '{"to": {"city": "Oslo"}}', '{"to": {"city": null}}', '{}', null],
    unset: ['integer', null, null, null, null, null],
  },
  copies: {
    id: ['integer', 1, 2, 3, 4, 5],
    state: ['text', 'new', 'paid', 'paid', 'void', null],
    amount: ['decimal', '10.54', '20.00', null, '-5.25', '20.00'],
  },
  customers: {
    id: ['integer', 1, 2, 3, 4],
    gapped_id: ['integer', 1, 2, 4, 5],
    region: ['text', 'north', 'north', 'north', 'south'],
  },
} as const satisfies Readonly<Record<string, Columns>>;

export type SharedTable = keyof typeof TABLES | 'many';

export function sharedTablesSql(dialect: Dialect): Record<SharedTable, string> {
  const digits = selectRows({ digit: ['integer', 0, 1, 2, 3, 4] }, dialect);
  return {
    orders: selectRows(TABLES.orders, dialect),
    copies: selectRows(TABLES.copies, dialect),
    customers: selectRows(TABLES.customers, dialect),
    // The numbers from 0 to 124: more failures than a query lists, so that a count has to follow.
    many: `select a.digit * 25 + b.digit * 5 + c.digit as id\nfrom (${digits}) a\ncross join (${digits}) b\ncross join (${digits}) c`,
  };
}

function selectRows(columns: Columns, dialect: Dialect): string {
  const cells = Object.entries(columns).map(([name, [kind, ...values]]) =>
    values.map((value, row) => literalOf(kind, value, dialect) + (row === 0 ? ` as ${name}` : '')),
  );
  const rows = (cells[0] ?? []).map((_, row) => `select ${cells.map((column) => column[row]).join(', ')}`);
  return rows.join('\nunion all ');
}

function literalOf(kind: ColumnKind, value: Value, dialect: Dialect): string {
  const { cast, types } = dialect.functions;
  const bare = String(value);
  const quoted = value === null ? 'null' : dialect.text(bare);
  switch (kind) {
    case 'integer':
      return value === null ? cast(bare, types.int) : bare;
    case 'decimal':
      return cast(quoted, 'decimal(10,2)');
    case 'float':
      return dialect.toFloat(bare);
    case 'text':
      return cast(quoted, types.string);
    case 'date':
      return cast(quoted, 'date');
    case 'timestamp':
      return value === null ? bare : dialect.toTimestamp(quoted);
    case 'hours ago':
      return dialect.addTime('hour', `-${value}`, dialect.now);
  }
}
