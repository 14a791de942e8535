/**
 * Chooses the settings that go with each statement. An account's profile can make queries return partial or altered
 * results with no error, and can forbid changes, so the choice starts from what the server reports for the account.
 */
import type { Problem } from '../../support/index.js';
import { backslashEscapedText, WarehouseError } from '../../warehouse/index.js';
import type { ClickhouseSettings } from './settings.js';

type Values = Record<string, string>;

/** A verdict can be wrong under any other value. All are ClickHouse's defaults. */
const REQUIRED: Values = {
  extremes: '0',
  use_query_cache: '0',
  skip_unavailable_shards: '0',
  distributed_group_by_no_merge: '0',
  apply_deleted_mask: '1',
  count_distinct_implementation: 'uniqExact',
  empty_result_for_aggregation_by_empty_set: '0',
  aggregate_functions_null_for_empty: '0',
  enable_positional_arguments: '1',
  transform_null_in: '0',
  join_default_strictness: 'ALL',
  format_tsv_null_representation: '\\N',
  output_format_tsv_crlf_end_of_line: '0',
  bool_true_representation: 'true',
  bool_false_representation: 'false',
};

/** Always sent, since `system.settings` shows 0 for these whatever the account has. */
const NO_LIMIT: Values = { limit: '0', offset: '0' };

/** Set where the account allows it, unless the warehouse's own settings name them. */
const PREFERRED: Values = {
  // Without it, a ReplacingMergeTree also shows the replaced rows that it has not merged away yet.
  final: '1',
  date_time_output_format: 'iso',
  output_format_decimal_trailing_zeros: '1',
  precise_float_parsing: '1',
  cast_string_to_date_time_mode: 'best_effort',
  cancel_http_readonly_queries_on_client_close: '1',
  max_query_size: '16777216',
};

/** These choose how results are written, or tie requests to one session, so a warehouse cannot set them. */
const RESERVED = ['readonly', 'session_id', 'session_timezone', 'date_time_output_format', 'query', 'query_id'];

const OTHERS = ['readonly', 'session_timezone', 'max_execution_time', 'create_table_empty_primary_key_by_default'];
const NAMES = [...Object.keys(REQUIRED), ...Object.keys(PREFERRED), ...OTHERS];

/** The account's settings. `JSONCompactEachRow` is the format, since the profile may alter the tab-separated one. */
export const ACCOUNT_SETTINGS_SQL = `select groupArray([name, value, toString(readonly)]), timezone() from system.settings
where name in (${NAMES.map(backslashEscapedText).join(', ')}) or name like '%overflow_mode%'`;

/** One setting as the account has it. */
export interface AccountSetting {
  readonly value: string;
  readonly isLocked: boolean;
}

export class QuerySettings {
  readonly caveats: Problem[] = [];
  private readonly common: Values;

  /** Throws if the account has a setting that could alter a verdict, and may not change it. */
  constructor(
    private readonly account: ReadonlyMap<string, AccountSetting>,
    accountZone: string,
    { address, customSettings, timezone }: ClickhouseSettings,
  ) {
    const overflowModes = [...account.keys()].filter((name) => name.includes('overflow_mode'));
    const required: Values = { ...REQUIRED, ...Object.fromEntries(overflowModes.map((name) => [name, 'throw'])) };
    if (accountZone.replace(/^Etc\/UTC$/, 'UTC') !== timezone) required.session_timezone = timezone;
    const locked = Object.entries(required).filter(([name, value]) => this.refuses(name, value));
    if (required.session_timezone && !account.has('session_timezone')) locked.push(['session_timezone', timezone]);
    if (locked.length > 0) {
      const needed = locked.map(([name, value]) => `${name} = '${value}'`).join(', ');
      throw new WarehouseError('login', `dq needs ${needed} on ${address}, and this account may not set that.`, {
        hint: `Put it in the account's settings profile, or give the account readonly = 2.${required.session_timezone ? ` Or give the warehouse "timezone: ${accountZone}".` : ''}`,
      });
    }
    const own = [...customSettings].filter(([name]) => !RESERVED.includes(name) && !(name in required));
    this.common = { ...this.allowed(PREFERRED), ...Object.fromEntries(own), ...this.allowed(required), ...NO_LIMIT };
    if (!customSettings.has('final') && this.refuses('final', '1')) {
      this.caveats.push({
        message: `${address} may not set final = 1, so checks of a ReplacingMergeTree also see its replaced rows.`,
        hint: 'Put final = 1 in the account\'s settings profile, or accept this with "custom_settings: {final: 0}".',
      });
    }
  }

  /** `readonly = 1` forbids a query's own `settings` clause, so such a query gets 2, which also forbids writes. */
  forQuery(hasSettingsClause: boolean, timeoutSeconds: number | undefined): Values {
    const isReadOnly = this.account.get('readonly')?.value !== '0';
    const readonly = isReadOnly ? {} : this.allowed({ readonly: hasSettingsClause ? '2' : '1' });
    return { ...this.common, ...this.timeLimit(timeoutSeconds), ...readonly };
  }

  forWrite(timeoutSeconds: number | undefined): Values {
    const withoutKey = this.allowed({ create_table_empty_primary_key_by_default: '1' });
    return { ...this.common, ...this.timeLimit(timeoutSeconds), ...withoutKey };
  }

  /** The server's own limit, unless the account or the warehouse has a lower one. */
  private timeLimit(seconds: number | undefined): Values {
    const existing = Number(this.common.max_execution_time ?? this.account.get('max_execution_time')?.value);
    if (seconds === undefined || (existing > 0 && existing <= seconds)) return {};
    return this.allowed({ max_execution_time: String(Math.ceil(seconds)) });
  }

  private refuses(name: string, value: string): boolean {
    const setting = this.account.get(name);
    return setting?.isLocked === true && setting.value !== value;
  }

  /** Those that this server has, that differ from the account's, and that the account may change. */
  private allowed(values: Values): Values {
    return Object.fromEntries(
      Object.entries(values).filter(([name, value]) => {
        const setting = this.account.get(name);
        return setting !== undefined && !setting.isLocked && setting.value !== value;
      }),
    );
  }
}

/** Parses the reply to `ACCOUNT_SETTINGS_SQL`. Undefined if it is not one. */
export function parseAccountSettings(
  reply: string,
): { account: Map<string, AccountSetting>; zone: string } | undefined {
  let row: unknown;
  try {
    row = JSON.parse(reply.split('\n')[0] ?? '');
  } catch {
    return undefined;
  }
  const [settings, zone]: unknown[] = Array.isArray(row) ? row : [];
  if (!Array.isArray(settings) || typeof zone !== 'string') return undefined;
  const account = new Map<string, AccountSetting>(
    settings
      .filter(Array.isArray)
      .map(([name, value, locked]: unknown[]) => [String(name), { value: String(value), isLocked: locked !== '0' }]),
  );
  return account.has('readonly') ? { account, zone } : undefined;
}
