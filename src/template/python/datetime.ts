/**
 * `modules.datetime`: the constructors and class methods of `date`, `datetime`, `time`, `timedelta` and `timezone`. The
 * objects that they make are in moment.ts and duration.ts.
 */

import {
  asFloat,
  asInteger,
  asText,
  byName,
  calculate,
  defineFunction,
  REQUIRED,
  RecordObject,
  TemplateFunction,
  templateError,
  type Value,
  wrongTypeError,
} from '../jinja/index.js';
import { strptime } from './calendar.js';
import { DAY, Duration, SECOND } from './duration.js';
import { asMoment, buildDateTimeFields, Moment, optionalZone, TimeOfDay, ZoneObject } from './moment.js';
import { fixedZone, UTC } from './zone.js';

const DATE = { year: REQUIRED, month: REQUIRED, day: REQUIRED } as const;
const TIME = { hour: 0n, minute: 0n, second: 0n, microsecond: 0n };
/** The parameters of `timedelta`, in order, each with its length in microseconds. */
const UNITS = {
  days: DAY,
  seconds: SECOND,
  microseconds: 1n,
  milliseconds: 1000n,
  minutes: 60n * SECOND,
  hours: 3600n * SECOND,
  weeks: 7n * DAY,
};

/** A class as templates see it: a constructor that also has attributes. */
function pythonClass(construct: TemplateFunction, members: Record<string, Value>): TemplateFunction {
  return new TemplateFunction(construct.name, construct.invoke, new Map(Object.entries(members)));
}

function createMoment(args: Partial<Record<string, Value>>, isDate: boolean): Moment {
  return Moment.of(
    buildDateTimeFields((name) => asInteger(args[name] ?? 0n)),
    isDate,
    optionalZone(args.tzinfo ?? null),
  );
}

function fromIso({ isDate }: { isDate: boolean }): TemplateFunction {
  return defineFunction('fromisoformat', { text: REQUIRED }, ({ text }) => {
    const moment = Moment.parse(asText(text), isDate);
    if (!moment) throw templateError(`"${asText(text)}" is not an ISO date.`);
    return moment;
  });
}

function fromTimestamp(seconds: Value, zone: Value = null): Moment {
  return Moment.at(Duration.of(asFloat(seconds) * 1e6).microseconds, optionalZone(zone));
}

const date = pythonClass(
  defineFunction('date', DATE, (args) => createMoment(args, true)),
  byName(
    fromIso({ isDate: true }),
    defineFunction('today', {}, () => Moment.now().date()),
    defineFunction('fromtimestamp', { timestamp: REQUIRED }, ({ timestamp }) => fromTimestamp(timestamp).date()),
  ),
);

const datetime = pythonClass(
  defineFunction('datetime', { ...DATE, ...TIME, tzinfo: null }, (args) => createMoment(args, false)),
  byName(
    fromIso({ isDate: false }),
    defineFunction('now', { tz: null }, ({ tz }) => Moment.now(optionalZone(tz))),
    defineFunction('combine', { date: REQUIRED, time: REQUIRED, tzinfo: null }, (args) => {
      if (!(args.time instanceof TimeOfDay)) throw wrongTypeError(args.time, 'a time');
      return new Moment(asMoment(args.date).date().wall + args.time.microseconds, false, optionalZone(args.tzinfo));
    }),
    defineFunction('utcnow', {}, () => Moment.now()),
    defineFunction('today', {}, () => Moment.now()),
    defineFunction('fromtimestamp', { timestamp: REQUIRED, tz: null }, (args) =>
      fromTimestamp(args.timestamp, args.tz),
    ),
    defineFunction('utcfromtimestamp', { timestamp: REQUIRED }, ({ timestamp }) => fromTimestamp(timestamp)),
    defineFunction('strftime', { date: REQUIRED, format: REQUIRED }, (args) =>
      asMoment(args.date).format(asText(args.format)),
    ),
    defineFunction('strptime', { text: REQUIRED, format: REQUIRED }, ({ text, format }) => {
      const { offset, ...fields } = strptime(asText(text), asText(format));
      return Moment.of(fields, false, offset === undefined ? undefined : fixedZone(offset));
    }),
  ),
);

const time = pythonClass(
  defineFunction(
    'time',
    TIME,
    (args) => new TimeOfDay(createMoment({ year: 1970n, month: 1n, day: 1n, ...args }, false).wall),
  ),
  {
    min: new TimeOfDay(0n),
    max: new TimeOfDay(DAY - 1n),
    ...byName(
      defineFunction('fromisoformat', { text: REQUIRED }, ({ text }) => {
        const moment = Moment.parse(`1970-01-01T${asText(text)}`, false);
        if (!moment || moment.zone) throw templateError(`"${asText(text)}" is not an ISO time without a zone.`);
        return new TimeOfDay(moment.wall);
      }),
    ),
  },
);

const timedelta = defineFunction(
  'timedelta',
  Object.fromEntries(Object.keys(UNITS).map((unit) => [unit, 0n])),
  (args) =>
    Duration.of(
      Object.entries(UNITS).reduce<Value>((total, [unit, size]) => {
        const amount = args[unit] ?? null;
        if (typeof amount === 'string') throw wrongTypeError(amount, `a number of ${unit}`);
        return calculate('+', total, calculate('*', amount, size));
      }, 0n),
    ),
);

const timezone = pythonClass(
  defineFunction('timezone', { offset: REQUIRED }, ({ offset }) => {
    if (!(offset instanceof Duration)) throw wrongTypeError(offset, 'a timedelta');
    return new ZoneObject(fixedZone(Number(offset.microseconds / SECOND)));
  }),
  { utc: new ZoneObject(UTC) },
);

/** The local zone is UTC, regardless of the machine's. */
export const DATETIME = new RecordObject('datetime module', byName(date, datetime, time, timedelta, timezone));
