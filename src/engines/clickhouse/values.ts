/** Decodes ClickHouse's `TabSeparatedWithNamesAndTypes` format into cells. Its JSON formats would round numbers. */
import { isUtf8 } from 'node:buffer';
import type { Cell, ResultColumn } from '../../warehouse/index.js';
import { kindOfClickhouseType, unwrapType } from './type-names.js';

const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', '0': '\0' };
const NON_FINITE: Readonly<Record<string, string>> = {
  nan: 'NaN',
  '-nan': 'NaN',
  inf: 'Infinity',
  '-inf': '-Infinity',
};
const TIMESTAMP = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?(Z?)$/;

/** Turns the lines of one result into cells. Each line is given as latin1 text, which has one character a byte. */
export class TabSeparatedReader {
  readonly columns: readonly ResultColumn[];
  private readonly decoders: readonly ((text: string) => string)[];

  constructor(namesLine: string, typesLine: string, sessionZone: string) {
    const types = typesLine.split('\t').map(decodeText);
    const names = namesLine.split('\t').map(decodeText);
    this.columns = types.map((type, at) => {
      const column = { name: names[at] ?? '', kind: kindOfClickhouseType(type), type };
      return column.kind === 'timestamptz' ? { ...column, zone: zoneOf(type) } : column;
    });
    this.decoders = types.map((type) => decoderOf(type, sessionZone));
  }

  /** Undefined if the line is not a row of this result. */
  read(line: string): Cell[] | undefined {
    const fields = line.split('\t');
    if (fields.length !== this.columns.length) return undefined;
    return fields.map((field, at) => (field === '\\N' ? null : (this.decoders[at]?.(field) ?? null)));
  }
}

function zoneOf(type: string): string | undefined {
  return /'(.*)'/.exec(type)?.[1];
}

function decoderOf(type: string, sessionZone: string): (field: string) => string {
  const kind = kindOfClickhouseType(type);
  if (kind === 'float') return (field) => NON_FINITE[field] ?? field;
  if (kind === 'time') return trimFraction;
  if (kind === 'timestamp') return timestampDecoder(sessionZone, false);
  if (kind === 'timestamptz') return timestampDecoder(zoneOf(type) ?? sessionZone, true);
  // The text inside these is escaped as in a literal, and not again.
  if (/^(Array|Map|Tuple)\(/.test(unwrapType(type))) return decodeBytes;
  return type.includes('FixedString') ? (field) => decodeText(field).replace(/\0+$/, '') : decodeText;
}

function decodeText(field: string): string {
  return decodeBytes(field.replace(/\\(.)/gs, (_, escaped: string) => ESCAPES[escaped] ?? escaped));
}

/** A String holds any bytes. Those that are not text are written as binary, so that no two values look alike. */
function decodeBytes(latin1: string): string {
  if (!/[\x80-\xff]/.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : `\\x${bytes.toString('hex')}`;
}

function trimFraction(text: string): string {
  return text.replace(/\.0*$|(\.\d*[1-9])0+$/, '$1');
}

/** Times arrive in UTC, with a `Z`. An account that may not ask for that gets the clock of `zone`. */
function timestampDecoder(zone: string, withOffset: boolean): (field: string) => string {
  const offsetAt = offsetFinder(zone);
  return (field) => {
    const [, date, time, fraction = '', utcMark] = TIMESTAMP.exec(field) ?? [];
    if (date === undefined) return field;
    const written = Date.parse(`${date}T${time}Z`);
    const instant = utcMark ? written : written - offsetAt(written - offsetAt(written));
    const clock = new Date(withOffset ? instant : utcMark ? instant + offsetAt(instant) : written).toISOString();
    return `${clock.slice(0, 10)} ${clock.slice(11, 19)}${trimFraction(fraction)}${withOffset ? '+00' : ''}`;
  };
}

/** A function for the zone's offset from UTC at an instant, both in milliseconds. */
function offsetFinder(timeZone: string): (instant: number) => number {
  if (/^(Etc\/)?UTC$/.test(timeZone)) return () => 0;
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  return (instant) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+])(\d\d):(\d\d)(?::(\d\d))?/.exec(format.format(instant)) ?? [];
    return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  };
}
