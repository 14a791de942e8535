/** Gives one of Elementary's tests the settings that it takes from its table and from the project's variables. */
import type { CheckType } from '../../check-types/index.js';
import type { Location } from '../../support/index.js';
import { entriesOf, isNull } from '../../yaml/index.js';
import type { TableNode } from '../graph/index.js';
import { type Config, configFromJson, filtered } from '../model/index.js';

/** The tag that Elementary gives each of its tests. */
export const ELEMENTARY_TAG = 'elementary-tests';

/** The arguments that a table's `elementary` config or a variable may set. */
const INHERITED = [
  ...['timestamp_column', 'where_expression', 'time_bucket', 'anomaly_sensitivity', 'anomaly_direction'],
  ...['training_period', 'days_back', 'detection_period', 'backfill_days', 'detection_delay', 'seasonality'],
  ...['min_training_set_size', 'ignore_small_changes', 'fail_on_zero', 'min_value', 'anomaly_exclude_metrics'],
  'exclude_detection_period_from_training',
];

/** The test's own arguments win over the table's `meta`, that over its config, and that over variables. */
export function withElementaryDefaults(given: Config, type: CheckType, table: TableNode, location: Location): Config {
  const names = INHERITED.filter((name) => type.arguments.has(name));
  const variables = configFromJson(
    Object.fromEntries(names.map((name) => [name, `{{ var('${name}', none) }}`])),
    location,
  );
  const ofTable = [table.config, entriesOf(table.config.get('meta')?.value)].flatMap((config) => [
    ...filtered(entriesOf(config.get('elementary')?.value), (name) => names.includes(name)),
  ]);
  return new Map([...variables, ...ofTable, ...filtered(given, (_, { value }) => !isNull(value))]);
}
