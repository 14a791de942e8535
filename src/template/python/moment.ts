/**
 * The objects of Python's `datetime` module as templates see them: dates and datetimes (`Moment`), times of day
 * (`TimeOfDay`) and time zones (`ZoneObject`).
 */

import {
  asInteger,
  asText,
  boundMethod,
  byName,
  compareValues,
  defineFunction,
  method,
  methods,
  REQUIRED,
  RecordObject,
  TemplateObject,
  Tuple,
  templateError,
  type Value,
  wrongTypeError,
} from '../jinja/index.js';
import {
  DATE_TIME_FIELDS,
  type DateTimeFields,
  fromWallTime,
  isoCalendar,
  strftime,
  toWallTime,
  weekdayOf,
} from './calendar.js';
import { DAY, Duration, modulo, SECOND } from './duration.js';
import { fixedZone, offsetAtWallTime, offsetText, parseOffset, UTC, type Zone } from './zone.js';

/** What Python's `fromisoformat` accepts. That is more than support/iso-date.ts does: `20240131T09`, `09:00:00,5`. */
const PYTHON_ISO_FORMAT =
  /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?)? ?(Z|[-+]\d\d[:\d]*)?$/;
/** The number of 1970-01-01 when 0001-01-01 is day 1. */
const EPOCH_ORDINAL = 719_163n;
/** The length of `HH:MM:SS.ffffff` at each precision of `isoformat`. */
const TIME_LENGTHS = new Map([
  ['hours', 2],
  ['minutes', 5],
  ['seconds', 8],
  ['milliseconds', 12],
  ['microseconds', 15],
]);

/** Python's date and datetime. One without a zone is read as UTC where an instant is needed. */
export class Moment extends TemplateObject {
  readonly typeName: string;
  readonly fields: DateTimeFields;

  /** @param wall Microseconds since 1970 on its own clock, which is `offset` seconds ahead of UTC. */
  constructor(
    readonly wall: bigint,
    readonly isDate = false,
    readonly zone?: Zone,
    readonly offset: number | undefined = zone && offsetAtWallTime(zone, Number(wall / 1000n)),
  ) {
    super();
    this.typeName = isDate ? 'date' : 'datetime';
    this.fields = fromWallTime(wall);
    if (!(this.fields.year >= 1 && this.fields.year <= 9999)) throw templateError('This date is out of range.');
  }

  static of(fields: DateTimeFields, isDate: boolean, zone?: Zone): Moment {
    const wall = toWallTime(fields);
    if (wall === undefined)
      throw templateError(`There is no such date or time: ${DATE_TIME_FIELDS.map((name) => fields[name]).join(', ')}.`);
    return new Moment(wall, isDate, zone);
  }

  /** The instant `epoch` microseconds after 1970 UTC, as a time in `zone`. */
  static at(epoch: bigint, zone?: Zone): Moment {
    const offset = zone?.offsetAt(Number(epoch / 1000n));
    return new Moment(epoch + BigInt(offset ?? 0) * SECOND, false, zone, offset);
  }

  static now(zone?: Zone): Moment {
    return Moment.at(BigInt(Date.now()) * 1000n, zone);
  }

  /** Parses ISO 8601. Undefined for other text. */
  static parse(text: string, isDate: boolean): Moment | undefined {
    const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = '', offset] =
      PYTHON_ISO_FORMAT.exec(text) ?? [];
    const numbers = [year, month, day, hour, minute, second, fraction.padEnd(6, '0').slice(0, 6)].map(Number);
    const wall = toWallTime(buildDateTimeFields((_, at) => numbers[at] ?? 0));
    if (wall === undefined) return undefined;
    const moment = new Moment(wall, false, offset === undefined ? undefined : fixedZone(parseOffset(offset)));
    return isDate ? moment.date() : moment;
  }

  /** Microseconds since 1970 UTC. */
  get epoch(): bigint {
    return this.wall - BigInt(this.offset ?? 0) * SECOND;
  }

  date(): Moment {
    return new Moment(this.wall - modulo(this.wall, DAY), true);
  }

  format(format: string): string {
    const abbreviation = (): string => this.zone?.abbreviationAt(Number(this.epoch / 1000n)) ?? '';
    return strftime(format, { ...this.fields, offset: this.offset, abbreviation });
  }

  /** Python's `isoformat`. `precision` is its `timespec`. */
  iso(separator: string, precision = 'auto'): string {
    if (this.isDate) return this.format('%F');
    // `auto` means seconds, or microseconds if there are any.
    const autoLength = this.fields.microsecond === 0 ? 8 : 15;
    const clock = this.format('%T.%f').slice(0, TIME_LENGTHS.get(precision) ?? autoLength);
    return this.format('%F') + separator + clock + (this.offset === undefined ? '' : offsetText(this.offset, ':'));
  }

  attribute(name: string): Value | undefined {
    // A date has only the first three fields: year, month and day.
    const field = DATE_TIME_FIELDS.slice(0, this.isDate ? 3 : undefined).find((each) => each === name);
    if (field) return BigInt(this.fields[field]);
    if (name === 'tzinfo' && !this.isDate) return this.zone ? new ZoneObject(this.zone) : null;
    return (
      boundMethod(DATE_METHODS, this, name) ??
      (this.isDate ? undefined : boundMethod(DATETIME_ONLY_METHODS, this, name))
    );
  }

  override toText(): string {
    return this.iso(' ');
  }

  override repr(): string {
    // Python leaves out trailing zeros: the microsecond, and then the second.
    const shown = DATE_TIME_FIELDS.slice(0, this.isDate ? 3 : undefined);
    while (shown.length > 5 && this.fields[shown.at(-1) ?? 'second'] === 0) shown.pop();
    return `datetime.${this.typeName}(${shown.map((name) => this.fields[name]).join(', ')})`;
  }

  override compare(other: Value): number | undefined {
    return this.isComparable(other) ? compareValues(this.epoch, other.epoch) : undefined;
  }

  override operate(operator: string, other: Value, reversed: boolean): Value | undefined {
    if (operator === '-' && this.isComparable(other)) return new Duration(this.epoch - other.epoch);
    const isShift = operator === '+' || (operator === '-' && !reversed);
    if (!(other instanceof Duration) || !isShift) return undefined;
    const shift = this.isDate ? other.days * DAY : other.microseconds;
    return new Moment(this.wall + (operator === '+' ? shift : -shift), this.isDate, this.zone, this.offset);
  }

  /** Python compares and subtracts only two dates, two datetimes with a zone, or two datetimes without one. */
  private isComparable(other: Value): other is Moment {
    return other instanceof Moment && other.isDate === this.isDate && !other.zone === !this.zone;
  }
}

/** Python's `time`. */
export class TimeOfDay extends TemplateObject {
  readonly typeName = 'time';

  /** @param microseconds Since midnight. */
  constructor(readonly microseconds: bigint) {
    super();
  }

  attribute(name: string): Value | undefined {
    const moment = new Moment(this.microseconds);
    if (name === 'isoformat') {
      return defineFunction(name, { timespec: 'auto' }, ({ timespec }) =>
        moment.iso(' ', asText(timespec)).slice('1970-01-01 '.length),
      );
    }
    return ['strftime', 'tzinfo', ...DATE_TIME_FIELDS.slice(3)].includes(name) ? moment.attribute(name) : undefined;
  }

  override repr(): string {
    return new Moment(this.microseconds).repr().replace('datetime(1970, 1, 1, ', 'time(');
  }

  override toText(): string {
    return new Moment(this.microseconds).toText().slice('1970-01-01 '.length);
  }

  override compare(other: Value): number | undefined {
    return other instanceof TimeOfDay ? compareValues(this.microseconds, other.microseconds) : undefined;
  }
}

/** Builds the fields from a function that is given each one's name and position. */
export function buildDateTimeFields(field: (name: keyof DateTimeFields, at: number) => number): DateTimeFields {
  return Object.fromEntries(DATE_TIME_FIELDS.map((name, at) => [name, field(name, at)])) as DateTimeFields;
}

/** A `tzinfo`, with pytz's methods. */
export class ZoneObject extends RecordObject {
  constructor(readonly zone: Zone) {
    super('tzinfo', {
      zone: zone.name,
      ...byName(
        defineFunction('localize', { dt: REQUIRED }, ({ dt }) => {
          if (asMoment(dt).zone) throw templateError('localize() needs a datetime without a zone.');
          return new Moment(asMoment(dt).wall, false, zone);
        }),
        defineFunction('normalize', { dt: REQUIRED }, ({ dt }) => Moment.at(asMoment(dt).epoch, zone)),
      ),
    });
  }

  override toText(): string {
    return this.zone.name;
  }

  override equals(other: Value): boolean {
    return other instanceof ZoneObject && other.zone.name === this.zone.name;
  }
}

export function asMoment(value: Value): Moment {
  if (!(value instanceof Moment)) throw wrongTypeError(value, 'a date or a datetime');
  return value;
}

export function optionalZone(value: Value): Zone | undefined {
  if (value !== null && !(value instanceof ZoneObject)) throw wrongTypeError(value, 'a time zone');
  return value?.zone;
}

/** Marks a `tzinfo` that was not given, since None removes the zone. */
const NOT_GIVEN = new Tuple([]);

/** The methods that both a date and a datetime have. */
const DATE_METHODS = methods<Moment>({
  strftime: method({ format: REQUIRED }, (self, { format }) => self.format(asText(format))),
  isoformat: method({ sep: 'T', timespec: 'auto' }, (self, { sep, timespec }) =>
    self.iso(asText(sep), asText(timespec)),
  ),
  weekday: method({}, (self) => BigInt(weekdayOf(self.fields))),
  isoweekday: method({}, (self) => BigInt(weekdayOf(self.fields) + 1)),
  isocalendar: method({}, (self) => new Tuple(isoCalendar(self.fields).map(BigInt))),
  toordinal: method({}, (self) => self.date().wall / DAY + EPOCH_ORDINAL),
  replace: method(
    {
      year: null,
      month: null,
      day: null,
      hour: null,
      minute: null,
      second: null,
      microsecond: null,
      tzinfo: NOT_GIVEN,
    },
    (self, args) => {
      const fields = buildDateTimeFields((name) => (args[name] === null ? self.fields[name] : asInteger(args[name])));
      return Moment.of(fields, self.isDate, args.tzinfo === NOT_GIVEN ? self.zone : optionalZone(args.tzinfo));
    },
  ),
});

const DATETIME_ONLY_METHODS = methods<Moment>({
  date: method({}, (self) => self.date()),
  time: method({}, (self) => new TimeOfDay(modulo(self.wall, DAY))),
  timestamp: method({}, (self) => Number(self.epoch) / 1e6),
  astimezone: method({ tz: null }, (self, { tz }) => Moment.at(self.epoch, optionalZone(tz) ?? UTC)),
  utcoffset: method({}, (self) => (self.offset === undefined ? null : new Duration(BigInt(self.offset) * SECOND))),
  tzname: method({}, (self) => (self.zone ? self.format('%Z') : null)),
});
