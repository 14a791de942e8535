/** Cases for `dq debug --self-test` on which plain SQL would be wrong on Databricks. */
import type { Trap } from '../../warehouse/index.js';

const tables = {
  t: `select 'it\\'s' as word, concat('$', '{system:user.dir}') as template, 'q' as letter, '5' as amount
union all select 'its', 'x', ':', '9.5'`,
};

export const databricksTraps: readonly Trap[] = [
  {
    name: 'A doubled quote in a condition stands for one quote',
    tables,
    type: 'expression_is_true',
    arguments: { expression: "length('it''s') = 4 and word = 'it''s'" },
    failures: 1,
  },
  {
    name: 'A listed value is not read as a variable',
    tables,
    type: 'accepted_values',
    // biome-ignore lint/suspicious/noTemplateCurlyInString: this is Spark's syntax for a variable.
    arguments: { column_name: 'template', values: ['${system:user.dir}'] },
    failures: 1,
  },
  {
    name: 'A pattern may use a POSIX class',
    tables,
    type: 'matches_regex',
    arguments: { column_name: 'letter', pattern: '[[:punct:]]' },
    failures: 1,
  },
  {
    name: 'Text keeps its fraction when it is compared with an integer',
    tables,
    type: 'accepted_range',
    arguments: { column_name: 'amount', max_value: 9 },
    failures: 1,
  },
];
