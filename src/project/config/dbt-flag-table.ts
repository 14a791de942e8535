/**
 * Every setting that dbt-core 1.10 to 1.12 takes as an option of `test`, `ls`, `source freshness` or `retry`, as a
 * `DBT_…` variable or under `flags:`, and what dq does about it. A setting that is not here is named in a notice.
 */

/** Where dbt reads a setting, from the highest precedence to the lowest. */
export type DbtFlagPlace = 'option' | 'variable' | 'project';

export interface DbtFlag {
  /** Its key under `flags:`. The option has hyphens instead, and the variable is `DBT_` and this in upper case. */
  readonly name: string;
  readonly type: 'boolean' | 'text' | 'list' | 'mapping';
  readonly places: readonly DbtFlagPlace[];
  /**
   * - `honoured`: dq acts on it.
   * - `accepted`: it cannot alter a verdict, a selection or an exit code, so dq lets it pass.
   * - `named`: it could, and dq does not act on it, so a notice says what dq does instead.
   */
  readonly treatment: 'honoured' | 'accepted' | 'named';
  readonly choices?: readonly string[];
  /** Other spellings of the option. */
  readonly aliases?: readonly string[];
  /** An older name of the variable, without `DBT_`. */
  readonly olderVariable?: string;
  /** What dq does instead of a named setting. */
  readonly instead?: string;
  /** The value of a named setting that asks for what dq does anyway, and so needs no notice. */
  readonly agrees?: boolean;
}

const EVERYWHERE = ['option', 'variable', 'project'] as const;
const INVOCATION = ['option', 'variable'] as const;
const OPTION = ['option'] as const;
const VARIABLE = ['variable'] as const;
const PROJECT = ['project'] as const;

const RESOURCE_TYPES = [
  ...['model', 'seed', 'snapshot', 'source', 'test', 'unit_test', 'exposure', 'analysis'],
  ...['metric', 'semantic_model', 'saved_query', 'function', 'default', 'all'],
];

function honoured(name: string, type: DbtFlag['type'], places: DbtFlag['places'], more?: Partial<DbtFlag>): DbtFlag {
  return { name, type, places, treatment: 'honoured', ...more };
}

function accepted(type: DbtFlag['type'], places: DbtFlag['places'], names: readonly string[]): DbtFlag[] {
  return names.map((name) => ({ name, type, places, treatment: 'accepted' }));
}

function named(name: string, places: DbtFlag['places'], agrees: boolean, instead: string): DbtFlag {
  return { name, type: 'boolean', places, treatment: 'named', agrees, instead };
}

export const DBT_FLAG_TABLE: readonly DbtFlag[] = [
  // The project and its connection
  honoured('project_dir', 'text', INVOCATION),
  honoured('profiles_dir', 'text', INVOCATION),
  honoured('profile', 'text', INVOCATION),
  honoured('target', 'text', INVOCATION),
  honoured('vars', 'mapping', OPTION),
  honoured('threads', 'text', OPTION),
  honoured('package_hub_url', 'text', VARIABLE),
  honoured('version_check', 'boolean', EVERYWHERE),

  // The selection
  honoured('select', 'list', OPTION),
  honoured('exclude', 'list', OPTION),
  honoured('selector', 'text', OPTION),
  honoured('indirect_selection', 'text', EVERYWHERE, { choices: ['eager', 'cautious', 'buildable', 'empty'] }),
  honoured('resource_types', 'list', INVOCATION, { choices: RESOURCE_TYPES }),
  honoured('exclude_resource_types', 'list', INVOCATION, { choices: RESOURCE_TYPES }),
  honoured('state', 'text', INVOCATION, { olderVariable: 'ARTIFACT_STATE_PATH' }),
  honoured('defer', 'boolean', INVOCATION, { olderVariable: 'DEFER_TO_STATE' }),
  honoured('defer_state', 'text', INVOCATION),
  honoured('favor_state', 'boolean', INVOCATION, { olderVariable: 'FAVOR_STATE_MODE' }),
  honoured('state_modified_compare_more_unrendered_values', 'boolean', PROJECT),

  // Verdicts
  honoured('fail_fast', 'boolean', EVERYWHERE),
  honoured('warn_error', 'boolean', EVERYWHERE),
  honoured('warn_error_options', 'mapping', EVERYWHERE),
  honoured('require_all_warnings_handled_by_warn_error', 'boolean', PROJECT),

  // Output
  honoured('target_path', 'text', INVOCATION),
  honoured('write_json', 'boolean', EVERYWHERE),
  honoured('quiet', 'boolean', INVOCATION),
  honoured('use_colors', 'boolean', EVERYWHERE),
  honoured('log_format', 'text', EVERYWHERE, { choices: ['text', 'debug', 'json', 'default'] }),
  honoured('log_level', 'text', EVERYWHERE, { choices: ['debug', 'info', 'warn', 'error', 'none'] }),
  honoured('output', 'text', OPTION),
  honoured('output_keys', 'list', OPTION),

  // Only the command line can ask dq to write to a warehouse.
  honoured('store_failures', 'boolean', OPTION),
  named('store_failures', VARIABLE, false, 'dq stores failing rows only with --store-failures on its command line'),

  named('upload_to_artifacts_ingest_api', INVOCATION, false, 'dq uploads nothing'),
  named('allow_jinja_file_extensions', PROJECT, false, 'dq reads no file that ends in .j2, .jinja or .jinja2'),
  named('enable_truthy_nulls_equals_macro', PROJECT, false, 'templates do not see it in adapter.behavior'),
  named(
    'require_generic_test_arguments_property',
    PROJECT,
    true,
    'dq always reads "arguments:" as a test\'s arguments',
  ),
  named('require_ref_searches_node_package_before_root', PROJECT, false, 'dq resolves ref() as dbt does without it'),
  named('require_sql_header_in_test_configs', PROJECT, false, "dq does not run a test's sql_header"),
  named('skip_nodes_if_on_run_start_fails', PROJECT, true, 'dq runs no test after a failed on-run-start hook'),
  named('source_freshness_run_project_hooks', PROJECT, true, '--hooks alone decides whether hooks run'),
  named('support_custom_ref_kwargs', PROJECT, false, 'dq does not read it'),
  named('use_catalogs_v2', PROJECT, false, 'dq does not read catalogs.yml'),
  named('bigquery_reject_wildcard_metadata_source_freshness', PROJECT, false, 'dq does not read it'),
  named(
    'require_explicit_package_overrides_for_builtin_materializations',
    PROJECT,
    true,
    "dq does not let a package's materialization replace dbt's",
  ),

  // These bear on `state:modified`, for which dq counts as modified whatever it cannot show to be the same.
  ...accepted('boolean', PROJECT, ['state_modified_compare_vars']),
  ...accepted('text', EVERYWHERE, ['maximum_seed_size_mib']),

  // dbt's log file, diagnostics and telemetry
  { name: 'debug', type: 'boolean', places: EVERYWHERE, treatment: 'accepted', aliases: ['d'] },
  { name: 'record_timing_info', type: 'text', places: OPTION, treatment: 'accepted', aliases: ['r'] },
  ...accepted('boolean', INVOCATION, ['print']),
  ...accepted('boolean', VARIABLE, ['no_print']),
  ...accepted('text', EVERYWHERE, ['log_format_file', 'log_level_file', 'printer_width']),
  ...accepted('text', INVOCATION, ['log_path', 'log_file_max_bytes']),
  ...accepted('boolean', EVERYWHERE, ['use_colors_file', 'hints_enabled', 'send_anonymous_usage_stats']),
  ...accepted('boolean', EVERYWHERE, ['snowflake_projects_otel']),
  ...accepted('boolean', INVOCATION, ['log_cache_events', 'macro_debugging', 'show_resource_report']),
  ...accepted('boolean', OPTION, ['show_all_deprecations']),
  ...accepted('text', VARIABLE, ['invocation_env', 'recorder_mode', 'recorder_types', 'recorder_file_path']),
  ...accepted('text', VARIABLE, ['recorded_file_path', 'test_state_modified', 'pp_test', 'pp_file_diff_test']),

  // dbt's parsers, caches and scheduler
  ...accepted('boolean', EVERYWHERE, ['partial_parse', 'static_parser', 'use_experimental_parser', 'use_v2_parser']),
  ...accepted('boolean', EVERYWHERE, ['cache_selected_only', 'populate_cache']),
  ...accepted('boolean', INVOCATION, ['partial_parse_file_diff', 'single_threaded', 'use_fast_test_edges']),
  ...accepted('text', EVERYWHERE, ['v2_parser']),
  ...accepted('text', INVOCATION, ['partial_parse_file_path', 'sqlparse']),

  // Rules by which dbt refuses a project. They have held if dbt has built it.
  ...accepted('boolean', PROJECT, [
    'require_event_names_in_deprecations',
    'require_resource_names_without_spaces',
    'require_source_and_semantic_model_names_without_spaces',
    'require_unique_project_resource_names',
    'require_valid_schema_from_generate_schema_name',
    'require_yaml_configuration_for_mf_time_spines',
    'require_nested_cumulative_type_params',
    'require_corrected_analysis_fqns',
    'validate_macro_args',
    'enable_grouped_warn_error_parser_logs',
  ]),

  // How dbt builds tables, and settings of its other commands
  { name: 'full_refresh', type: 'boolean', places: OPTION, treatment: 'accepted', aliases: ['f'] },
  ...accepted('text', VARIABLE, ['empty', 'sample', 'event_time_start', 'event_time_end', 'introspect', 'host']),
  ...accepted('text', VARIABLE, ['export_saved_queries', 'include_saved_query', 'clean_project_files_only']),
  ...accepted('text', VARIABLE, ['full_refresh', 'download_dir', 'downloads_dir']),
  ...accepted('boolean', PROJECT, [
    'require_batched_execution_for_custom_microbatch_strategy',
    'latest_version_pointer_enabled_by_default',
    'enable_iceberg_materializations',
    'snowflake_default_transient_dynamic_tables',
    'snowflake_managed_iceberg_default',
    'postgres_skip_autocommit_transaction_statements',
    'redshift_skip_autocommit_transaction_statements',
    'redshift_grants_extended',
    'bigquery_noop_alter_relation_comment',
    'bigquery_use_batch_source_freshness',
    'bigquery_use_standard_sql_for_partitions',
  ]),
];

/** The names of a setting's environment variable, in the order in which dbt tries them. */
export function dbtVariableNames(name: string): string[] {
  const older = DBT_FLAG_TABLE.find((flag) => flag.name === name.toLowerCase())?.olderVariable;
  return [name.toUpperCase(), ...(older ? [older] : [])].flatMap((each) => [`DBT_ENGINE_${each}`, `DBT_${each}`]);
}
