/** Maps Postgres's type ids to value kinds. The values need no conversion here, since the server sends them as text. */
import type { ValueKind } from '../../warehouse/index.js';

const TYPE_IDS: Partial<Record<ValueKind, readonly number[]>> = {
  integer: [20, 21, 23, 26],
  decimal: [1700],
  float: [700, 701],
  boolean: [16],
  text: [18, 19, 25, 705, 1042, 1043],
  date: [1082],
  time: [1083],
  timestamp: [1114],
  timestamptz: [1184],
  binary: [17],
};

const KINDS = new Map(
  Object.entries(TYPE_IDS).flatMap(([kind, ids]) => ids.map((id) => [id, kind as ValueKind] as const)),
);

/** `id` is the type's `oid`, which is fixed for built-in types. */
export function postgresKindOf(id: number): ValueKind {
  return KINDS.get(id) ?? 'other';
}
