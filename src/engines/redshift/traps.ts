/** Cases for `dq debug --self-test` on which SQL that is right for Postgres would be wrong, or refused, on Redshift. */
import type { Trap } from '../../warehouse/index.js';

const tables = {
  t: `select cast('9' as varchar(9)) as digits, cast('' as varchar(9)) as note, cast(repeat('x', 300) as varchar(400)) as story
union all select '100', 'b', 'x'`,
};

export const redshiftTraps: readonly Trap[] = [
  {
    name: 'Text is read as a number beside a number',
    tables,
    type: 'accepted_range',
    arguments: { column_name: 'digits', min_value: 10, max_value: 200 },
    failures: 1,
  },
  {
    name: 'A pattern can match empty text',
    tables,
    type: 'matches_regex',
    arguments: { column_name: 'note', pattern: 'a*' },
    failures: 1,
  },
  {
    name: 'Text of over 256 bytes is not cut short',
    tables,
    type: 'text_length',
    arguments: { column_name: 'story', max_value: 256 },
    failures: 1,
  },
];
