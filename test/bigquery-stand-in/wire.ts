/** Writes ZetaSQL's types and values as BigQuery's REST API does, and gives each value's billed size. */

const API_TYPES = { INT64: 'INTEGER', DOUBLE: 'FLOAT', BOOL: 'BOOLEAN', STRUCT: 'RECORD' };

export function schemaField(name: string, type, more = {}) {
  const kind = type.typeKind.replace('TYPE_', '');
  if (kind === 'ARRAY') return { ...schemaField(name, type.arrayType.elementType), mode: 'REPEATED' };
  const fields = type.structType?.field.map(({ fieldName, fieldType }, at) =>
    schemaField(fieldName || `_field_${at + 1}`, fieldType),
  );
  return { name, type: API_TYPES[kind] ?? kind, mode: 'NULLABLE', fields, ...more };
}

export function wireRow(cells, fields) {
  return { f: cells.map((cell, at) => ({ v: wireValue(cell, fields[at]) })) };
}

function wireValue(cell, field) {
  const [[kind, value] = []] = Object.entries(cell);
  // A NULL array arrives as an empty one.
  if (field.mode === 'REPEATED') {
    return (value?.element ?? []).map((item) => ({ v: wireValue(item, { ...field, mode: 'NULLABLE' }) }));
  }
  if (kind === undefined) return null;
  return kind === 'structValue' ? wireRow(value.field, field.fields) : (WRITERS[kind] ?? String)(value);
}

const pad = (number, width = 2) => String(number).padStart(width, '0');
const bits = (packed: bigint, from: number, count: number) => (packed >> BigInt(from)) & ((1n << BigInt(count)) - 1n);

function clock(seconds: bigint, nanos: number) {
  const time = [bits(seconds, 12, 5), bits(seconds, 6, 6), bits(seconds, 0, 6)].map((part) => pad(part)).join(':');
  return nanos ? `${time}.${pad(nanos / 1000, 6)}` : time;
}

/** The bytes are a little-endian signed integer. */
function decimal(bytes: Buffer, scale: number) {
  const scaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`));
  const digits = pad(scaled < 0n ? -scaled : scaled, scale + 1);
  return `${scaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`.replace(/\.?0*$/, '');
}

const WRITERS = {
  doubleValue: (value) => (Number.isInteger(value) && Math.abs(value) < 1e7 ? value.toFixed(1) : String(value)),
  bytesValue: (value) => value.toString('base64'),
  dateValue: (days) => new Date(days * 864e5).toISOString().slice(0, 10),
  timestampValue: ({ seconds = 0, nanos = 0 }) => String(BigInt(seconds) * 1_000_000n + BigInt(nanos / 1000)),
  timeValue: (packed) => clock(BigInt(packed) >> 30n, Number(bits(BigInt(packed), 0, 30))),
  datetimeValue({ bitFieldDatetimeSeconds, nanos }) {
    const packed = BigInt(bitFieldDatetimeSeconds);
    return `${pad(bits(packed, 26, 14), 4)}-${pad(bits(packed, 22, 4))}-${pad(bits(packed, 17, 5))}T${clock(packed, nanos)}`;
  },
  numericValue: (bytes) => decimal(bytes, 9),
  bignumericValue: (bytes) => decimal(bytes, 38),
};

/** By the table of sizes in BigQuery's price list. NULL is free. */
export function billedSize(cell): number {
  const [[kind, value] = []] = Object.entries(cell);
  if (kind === undefined) return 0;
  if (/^(string|bytes|json)/.test(kind)) return 2 + Buffer.byteLength(value);
  if (/^(array|struct)/.test(kind))
    return (value.element ?? value.field ?? []).reduce((sum, item) => sum + billedSize(item), 0);
  return { boolValue: 1, numericValue: 16, bignumericValue: 32 }[kind] ?? 8;
}
