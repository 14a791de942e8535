/** The macros that generate series of numbers and dates, such as `generate_series` and `date_spine`. */

import type { Value } from '../../jinja/index.js';
import { asFloat, REQUIRED, templateError } from '../../jinja/index.js';
import { type BuiltinMacros, macro, sqlMacro, toSql } from '../environment.js';

const DIGITS = Array.from({ length: 10 }, (_, digit) => `select ${digit} as digit`).join(' union all ');

function readUpperBound(upperBound: Value): number {
  const bound = asFloat(upperBound);
  if (!(bound > 0 && bound < 1e15))
    throw templateError(`A series needs a positive upper bound, and got ${toSql(upperBound)}.`);
  return bound;
}

/** dbt and dbt-utils each have these macros, and each calls its own package's versions of the others. */
export function seriesMacros(packageName: 'dbt' | 'dbt_utils'): BuiltinMacros {
  return {
    get_powers_of_two: macro({ upper_bound: REQUIRED }, ({ upper_bound }) =>
      BigInt(Math.max(1, Math.ceil(Math.log2(readUpperBound(upper_bound))))),
    ),

    // The numbers are floats, as in dbt, so that dividing by them is not integer division.
    generate_series: macro({ upper_bound: REQUIRED }, ({ upper_bound }, { dialect }) => {
      const last = Math.floor(readUpperBound(upper_bound));
      if (packageName === 'dbt' && dialect.functions.series) return dialect.functions.series(String(last));
      // One copy of the digits 0 to 9 for each decimal place, cross joined.
      const places = [...String(Math.max(0, last - 1))].map((_, place) => place);
      const terms = places.map((place) => `d${place}.digit * ${10 ** place}`);
      const tables = places.map((place) => `digits as d${place}`);
      const number = dialect.toFloat(`1 + ${terms.join(' + ')}`);
      return `with digits as (${DIGITS})
select generated_number
from (select ${number} as generated_number from ${tables.join(' cross join ')}) as numbers
where generated_number <= ${last}
order by generated_number`;
    }),

    get_intervals_between: sqlMacro(['start_date', 'end_date', 'datepart'], async (args, using) => {
      const difference = await using.sql('dbt.datediff', args.start_date, args.end_date, args.datepart);
      const [count = 1n] = (await using.environment.session.table(`select ${difference}`, using.call)).column(0);
      return count;
    }),

    date_spine: sqlMacro(['datepart', 'start_date', 'end_date'], async ({ datepart, start_date, end_date }, using) => {
      const count = await using.callMacro(`${packageName}.get_intervals_between`, start_date, end_date, datepart);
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
