import { DqError } from '../../support/errors.js';
import { compare } from '../jinja/compare.js';
import {
  asInteger,
  asText,
  boundMethod,
  byName,
  defineFunction,
  method,
  methods,
  REQUIRED,
  RecordObject,
} from '../jinja/native.js';
import { TemplateObject, Tuple, type Value, wrongType } from '../jinja/values.js';
import { FIELDS, type Fields, fieldsOf, isoCalendar, strftime, wallOf, weekdayOf } from './calendar.js';
import { DAY, Duration, modulo, SECOND } from './duration.js';
import { fixedZone, offsetOnWall, offsetText, parseOffset, UTC, type Zone } from './zone.js';

const ISO = /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?)? ?(Z|[-+]\d\d[:\d]*)?$/;
/** Days from the first of January of the year 1, which is day 1, to 1970. */
const EPOCH_ORDINAL = 719_163n;

/** Python's date and datetime. One without a zone is read as UTC where an instant is needed. */
export class Moment extends TemplateObject {
  readonly typeName: string;
  readonly fields: Fields;

  /** @param wall Microseconds since 1970 on its own clock, which is `offset` seconds ahead of UTC. */
  constructor(
    readonly wall: bigint,
    readonly isDate = false,
    readonly zone?: Zone,
    readonly offset: number | undefined = zone && offsetOnWall(zone, Number(wall / 1000n)),
  ) {
    super();
    this.typeName = isDate ? 'date' : 'datetime';
    this.fields = fieldsOf(wall);
    if (!(this.fields.year >= 1 && this.fields.year <= 9999)) throw new DqError('This date is out of range.');
  }

  static of(fields: Fields, isDate: boolean, zone?: Zone): Moment {
    const wall = wallOf(fields);
    if (wall === undefined)
      throw new DqError(`There is no such date or time: ${FIELDS.map((name) => fields[name]).join(', ')}.`);
    return new Moment(wall, isDate, zone);
  }

  /** The moment that many microseconds after 1970, on the clock of `zone`. */
  static at(epoch: bigint, zone?: Zone): Moment {
    const offset = zone?.offsetAt(Number(epoch / 1000n));
    return new Moment(epoch + BigInt(offset ?? 0) * SECOND, false, zone, offset);
  }

  static now(zone?: Zone): Moment {
    return Moment.at(BigInt(Date.now()) * 1000n, zone);
  }

  /** Reads ISO 8601; undefined if the text is no such thing. */
  static parse(text: string, isDate: boolean): Moment | undefined {
    const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = '', offset] = ISO.exec(text) ?? [];
    const numbers = [year, month, day, hour, minute, second, fraction.padEnd(6, '0').slice(0, 6)].map(Number);
    const wall = wallOf(fieldsFrom((_, at) => numbers[at] ?? 0));
    if (wall === undefined) return undefined;
    const moment = new Moment(wall, false, offset === undefined ? undefined : fixedZone(parseOffset(offset)));
    return isDate ? moment.date() : moment;
  }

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

  iso(separator: string, precision = 'auto'): string {
    if (this.isDate) return this.format('%F');
    const automatic = this.fields.microsecond === 0 ? 8 : 15;
    const length = new Map([
      ['hours', 2],
      ['minutes', 5],
      ['seconds', 8],
      ['milliseconds', 12],
      ['microseconds', 15],
    ]);
    const clock = this.format('%T.%f').slice(0, length.get(precision) ?? automatic);
    return this.format('%F') + separator + clock + (this.offset === undefined ? '' : offsetText(this.offset, ':'));
  }

  attribute(name: string): Value | undefined {
    const field = FIELDS.slice(0, this.isDate ? 3 : undefined).find((each) => each === name);
    if (field) return BigInt(this.fields[field]);
    if (name === 'tzinfo' && !this.isDate) return this.zone ? new ZoneObject(this.zone) : null;
    return boundMethod(DATE_METHODS, this, name) ?? (this.isDate ? undefined : boundMethod(TIME_METHODS, this, name));
  }

  override toText(): string {
    return this.iso(' ');
  }

  override repr(): string {
    const { second, microsecond } = this.fields;
    const shown = FIELDS.slice(0, this.isDate ? 3 : microsecond ? 7 : second ? 6 : 5);
    return `datetime.${this.typeName}(${shown.map((name) => this.fields[name]).join(', ')})`;
  }

  override compare(other: Value): number | undefined {
    return this.isLike(other) ? compare(this.epoch, other.epoch) : undefined;
  }

  override operate(operator: string, other: Value, reversed: boolean): Value | undefined {
    if (operator === '-' && this.isLike(other)) return new Duration(this.epoch - other.epoch);
    if (!(other instanceof Duration) || (operator !== '+' && (operator !== '-' || reversed))) return undefined;
    const shift = this.isDate ? other.days * DAY : other.microseconds;
    return new Moment(this.wall + (operator === '+' ? shift : -shift), this.isDate, this.zone, this.offset);
  }

  private isLike(other: Value): other is Moment {
    return other instanceof Moment && other.isDate === this.isDate && !other.zone === !this.zone;
  }
}

/** Python's time of day. */
export class Clock extends TemplateObject {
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
    return ['strftime', 'tzinfo', ...FIELDS.slice(3)].includes(name) ? moment.attribute(name) : undefined;
  }

  override repr(): string {
    return new Moment(this.microseconds).repr().replace('datetime(1970, 1, 1, ', 'time(');
  }

  override toText(): string {
    return new Moment(this.microseconds).toText().slice('1970-01-01 '.length);
  }

  override compare(other: Value): number | undefined {
    return other instanceof Clock ? compare(this.microseconds, other.microseconds) : undefined;
  }
}

export function fieldsFrom(field: (name: keyof Fields, at: number) => number): Fields {
  return Object.fromEntries(FIELDS.map((name, at) => [name, field(name, at)])) as Fields;
}

/** A `tzinfo`, with pytz's methods. */
export class ZoneObject extends RecordObject {
  constructor(readonly zone: Zone) {
    super('tzinfo', {
      zone: zone.name,
      ...byName(
        defineFunction('localize', { dt: REQUIRED }, ({ dt }) => {
          if (asMoment(dt).zone) throw new DqError('localize() needs a datetime without a zone.');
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
  if (!(value instanceof Moment)) throw wrongType(value, 'a date or a datetime');
  return value;
}

export function optionalZone(value: Value): Zone | undefined {
  if (value !== null && !(value instanceof ZoneObject)) throw wrongType(value, 'a time zone');
  return value?.zone;
}

const KEPT = new Tuple([]);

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
    { year: null, month: null, day: null, hour: null, minute: null, second: null, microsecond: null, tzinfo: KEPT },
    (self, args) => {
      const fields = fieldsFrom((name) => (args[name] === null ? self.fields[name] : asInteger(args[name])));
      return Moment.of(fields, self.isDate, args.tzinfo === KEPT ? self.zone : optionalZone(args.tzinfo));
    },
  ),
});

const TIME_METHODS = methods<Moment>({
  date: method({}, (self) => self.date()),
  time: method({}, (self) => new Clock(modulo(self.wall, DAY))),
  timestamp: method({}, (self) => Number(self.epoch) / 1e6),
  astimezone: method({ tz: null }, (self, { tz }) => Moment.at(self.epoch, optionalZone(tz) ?? UTC)),
  utcoffset: method({}, (self) => (self.offset === undefined ? null : new Duration(BigInt(self.offset) * SECOND))),
  tzname: method({}, (self) => (self.zone ? self.format('%Z') : null)),
});
