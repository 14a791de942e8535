import { DqError } from '../../../support/errors.js';
import { asFloat, REQUIRED } from '../../jinja/native.js';
import type { Value } from '../../jinja/values.js';
import { type BuiltinMacros, macro, sqlMacro, sqlOf } from '../environment.js';

const DIGITS = Array.from({ length: 10 }, (_, digit) => `select ${digit} as digit`).join(' union all ');

function positive(upperBound: Value): number {
  const bound = asFloat(upperBound);
  if (!(bound > 0 && bound < 1e15))
    throw new DqError(`A series needs a positive upper bound, and got ${sqlOf(upperBound)}.`);
  return bound;
}

/** The macros for series of numbers and dates, which dbt and dbt-utils each have under their own name. */
export function seriesMacros(packageName: 'dbt' | 'dbt_utils'): BuiltinMacros {
  return {
    get_powers_of_two: macro({ upper_bound: REQUIRED }, ({ upper_bound }) =>
      BigInt(Math.max(1, Math.ceil(Math.log2(positive(upper_bound))))),
    ),

    // The numbers are floats, as dbt's are, which decides what dividing by them gives.
    generate_series: macro({ upper_bound: REQUIRED }, ({ upper_bound }, { dialect }) => {
      const last = Math.floor(positive(upper_bound));
      if (packageName === 'dbt' && dialect.functions.series) return dialect.functions.series(String(last));
      const places = [...String(Math.max(0, last - 1))].map((_, place) => place);
      const number = dialect.toFloat(`1 + ${places.map((place) => `d${place}.digit * ${10 ** place}`).join(' + ')}`);
      return `with digits as (${DIGITS})
select generated_number
from (select ${number} as generated_number from ${places.map((place) => `digits as d${place}`).join(' cross join ')}) as numbers
where generated_number <= ${last}
order by generated_number`;
    }),

    get_intervals_between: sqlMacro(['start_date', 'end_date', 'datepart'], async (args, using) => {
      const difference = await using.sql('dbt.datediff', args.start_date, args.end_date, args.datepart);
      const [count = 1n] = (await using.environment.session.table(`select ${difference}`, using.call)).column(0);
      return count;
    }),

    date_spine: sqlMacro(['datepart', 'start_date', 'end_date'], async ({ datepart, start_date, end_date }, using) => {
      const count = await using.value(`${packageName}.get_intervals_between`, start_date, end_date, datepart);
      const step = await using.sql(
        'dbt.dateadd',
        datepart,
        'row_number() over (order by generated_number) - 1',
        start_date,
      );
      return `select * from (
  select ${step} as date_${datepart}
  from (${await using.sql(`${packageName}.generate_series`, count)}) as series
) as spine
where date_${datepart} <= ${end_date}`;
    }),
  };
}
