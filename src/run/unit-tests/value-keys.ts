/**
 * Gives each value of a unit test a key, which two values share only if they are equal. Nothing is rounded: `1.0` and
 * `1.00` have one key, and `1.001` another. Text that is not a value of its column's kind is its own key.
 */
import { isRecord, parseIsoDate, splitIsoDate } from '../../support/index.js';
import type { Cell, ValueKind } from '../../warehouse/index.js';

const DECIMAL = /^([-+]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([-+]?\d+))?$/i;
const JSON_SCALAR = /"(?:[^"\\]|\\.)*"|-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?/g;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const BOOLEANS: ReadonlyMap<string, string> = new Map([
  ...['true', 't', 'y', '1'].map((text) => [text, 'true'] as const),
  ...['false', 'f', 'n', '0'].map((text) => [text, 'false'] as const),
]);

/** `kind` is that of the model's column. */
export function valueKeyOf(cell: Cell, kind: ValueKind): string {
  if (cell === null) return 'null';
  const value = readValue(cell, kind);
  return value === undefined ? `text ${cell}` : `value ${value}`;
}

/**
 * Whether the engine dropped digits of a fraction as it read the written text, as it may for money or inside an array.
 * The order is ignored, since it may sort keys. So is a fraction before a unit or an exponent, as in `1.5 hours`.
 */
export function hasRoundedNumbers(written: string, read: string): boolean {
  const kept: string[] = read.match(/\.\d*[1-9]/g) ?? [];
  return (written.match(/\.\d*[1-9](?=0*(?!\d|\s*[a-z]))/gi) ?? []).some((fraction) => {
    const at = kept.indexOf(fraction);
    if (at >= 0) kept.splice(at, 1);
    return at < 0;
  });
}

function readValue(text: string, kind: ValueKind): string | undefined {
  switch (kind) {
    case 'integer':
    case 'decimal':
      return readDecimal(text) ?? readNonFinite(text);
    case 'float':
      return DECIMAL.test(text) ? readFloat(text) : readNonFinite(text);
    case 'boolean':
      return BOOLEANS.get(text.toLowerCase());
    case 'date':
    case 'timestamp':
    case 'timestamptz':
      return readMoment(text, kind === 'timestamptz');
    case 'time':
      return withoutZeroFraction(/^\d\d:\d\d$/.test(text) ? `${text}:00` : text);
    case 'binary':
      return /^\\x([\da-f]{2})*$/i.test(text) ? text.slice(2).toLowerCase() : Buffer.from(text).toString('hex');
    case 'other':
      return UUID.test(text) ? text.toLowerCase() : readJson(text);
    case 'text':
      return undefined;
  }
}

/** The significant digits and the power of ten. */
function readDecimal(text: string): string | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const digits = (whole + fraction).replace(/^0+/, '');
  const significant = digits.replace(/0+$/, '');
  const power = Number(exponent) - fraction.length + digits.length - significant.length;
  return significant === '' ? '0' : `${sign === '-' ? '-' : ''}${significant}e${power}`;
}

/** A written number means the nearest float, since most fractions have no exact one. One out of range means none. */
function readFloat(text: string): string | undefined {
  const value = Number(text);
  return Number.isFinite(value) && (value !== 0 || readDecimal(text) === '0') ? String(value) : undefined;
}

function readNonFinite(text: string): string | undefined {
  const [, sign, name] = /^([-+]?)\.?(inf|nan)(?:inity)?$/i.exec(text) ?? [];
  return name && (sign === '-' ? '-' : '') + name.toLowerCase();
}

/** A date is its midnight. For a column without a zone, an offset other than UTC's is a difference. */
function readMoment(text: string, hasZone: boolean): string | undefined {
  const { date, time = '00:00:00', offset = '+00:00' } = splitIsoDate(text) ?? {};
  const second = parseIsoDate(`${date}T${time.slice(0, 8)}${offset}`);
  if (!second || (!hasZone && offset !== '+00:00')) return undefined;
  return `${second.getTime() / 1000} ${withoutZeroFraction(time.slice(8))}`;
}

function withoutZeroFraction(text: string): string {
  return text.replace(/\.0*$|(\.\d*[1-9])0+$/, '$1');
}

/** JSON with its keys in order and its numbers exact. Each scalar becomes a marked string, so that no digit is lost. */
function readJson(text: string): string | undefined {
  const marked = text.replace(JSON_SCALAR, (token) =>
    token.startsWith('"') ? `"s${token.slice(1)}` : `"n${readDecimal(token)}"`,
  );
  const sortKeys = (_: string, value: unknown): unknown =>
    isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  try {
    return JSON.stringify(JSON.parse(marked, sortKeys));
  } catch {
    return undefined;
  }
}
