/** The `args` of `run_results.json`: how a run records its arguments, and how `dq retry` reads them back. */
import type { EarlierRun } from '../../api/index.js';
import type { DbtFlags } from '../../project/index.js';
import { DqError, isRecord, MASK, parseIsoDate } from '../../support/index.js';
import type { CheckArguments } from '../check-flags.js';

type Recorded = Readonly<Record<string, unknown>>;

/** dbt's settings under its own names, so that `dbt retry` can read them, and dq's under `dq`, which dbt ignores. */
export function recordArguments(args: CheckArguments, flags: DbtFlags | undefined): Recorded {
  // dbt has no --no-store-failures, and takes one target.
  const { store_failures: _, target, ...values } = flags?.values ?? {};
  return {
    ...values,
    which: 'test',
    target: (args.target?.length ?? 0) > 1 ? undefined : target,
    store_failures: args.storeFailures || undefined,
    dq: {
      paths: args.paths,
      targets: args.target,
      schema: args.schema,
      // As it was typed: JSON would turn a date into text.
      vars: args.vars,
      files: args.files,
      manifest: args.manifest,
      strict: args.strict,
      lost_tests: args.lostTests,
      freshness: args.freshness,
      samples: args.samples,
      max_bytes: args.maxBytes,
      as_of: args.asOf?.toISOString(),
      baseline: args.baseline,
      baseline_keys: args.baselineKeys,
      changed_since: args.changedSince,
      fail_on_removed: args.failOnRemoved,
      hooks: args.hooks,
      // A URL may hold a password.
      has_url: args.url === undefined ? undefined : true,
    },
  };
}

/**
 * The earlier run's arguments, overridden by those given now. Its `state` is always kept, since `dq retry --state` says
 * only where the earlier results are.
 */
export function restoreArguments<Args extends CheckArguments>(
  { args: recorded, isIncomplete }: EarlierRun,
  now: Args,
): Args {
  const dqArgs = isRecord(recorded.dq) ? recorded.dq : {};
  if (dqArgs.has_url && now.url === undefined) throw mustRepeat('--url', 'It is not recorded, so give it again.');
  if (dqArgs.hooks && now.hooks === undefined)
    throw mustRepeat('--hooks', 'Hooks may write, so give --hooks or --no-hooks.');
  const hasWarnSetting = now.warnError !== undefined || now.warnErrorOptions !== undefined;
  const earlier: Partial<CheckArguments> = {
    paths: listOf(dqArgs.paths),
    profile: textOf(recorded.profile),
    target: listOf(dqArgs.targets ?? recorded.target),
    schema: textOf(dqArgs.schema),
    vars: textOf(dqArgs.vars) ?? jsonOf(recorded.vars),
    threads: Number(recorded.threads) || undefined,
    files: textOf(dqArgs.files),
    manifest: textOf(dqArgs.manifest),
    strict: booleanOf(dqArgs.strict),
    lostTests: dqArgs.lost_tests === 'warn' || dqArgs.lost_tests === 'error' ? dqArgs.lost_tests : undefined,
    select: listOf(recorded.select),
    exclude: listOf(recorded.exclude),
    selector: textOf(recorded.selector),
    indirectSelection: INDIRECT_MODES.find((mode) => mode === recorded.indirect_selection),
    resourceType: listOf(recorded.resource_types),
    excludeResourceType: listOf(recorded.exclude_resource_types),
    freshness: booleanOf(dqArgs.freshness),
    defer: booleanOf(recorded.defer),
    deferState: textOf(recorded.defer_state),
    favorState: booleanOf(recorded.favor_state),
    failFast: booleanOf(recorded.fail_fast),
    warnError: hasWarnSetting ? undefined : booleanOf(recorded.warn_error),
    warnErrorOptions: hasWarnSetting ? undefined : jsonOf(recorded.warn_error_options),
    maxBytes: typeof dqArgs.max_bytes === 'number' ? dqArgs.max_bytes : undefined,
    samples: typeof dqArgs.samples === 'number' ? dqArgs.samples : undefined,
    asOf: parseIsoDate(textOf(dqArgs.as_of) ?? ''),
    baseline: textOf(dqArgs.baseline),
    baselineKeys: booleanOf(dqArgs.baseline_keys),
    // `--changed-since` could drop failures from the retry. So these two apply only after an incomplete run, whose
    // whole selection is run again.
    changedSince: isIncomplete ? textOf(dqArgs.changed_since) : undefined,
    failOnRemoved: isIncomplete ? booleanOf(dqArgs.fail_on_removed) : undefined,
  };
  const given = Object.entries(now).filter(([, value]) => value !== undefined);
  const kept = Object.entries(earlier).filter(([name]) => !given.some(([key]) => key === name));
  // The selection is read again only after an incomplete run.
  rejectMasked(kept.filter(([name]) => isIncomplete || !['select', 'exclude', 'selector'].includes(name)));
  return { ...now, ...earlier, ...Object.fromEntries(given), state: textOf(recorded.state) };
}

/** A secret is recorded as a mask. A run with the mask in its place would judge other data. */
function rejectMasked(restored: readonly (readonly [string, unknown])[]): void {
  const [name] = restored.find(([, value]) => JSON.stringify(value)?.includes(MASK)) ?? [];
  if (name === undefined) return;
  const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  throw mustRepeat(`a secret in ${flag}`, 'Secrets are not recorded, so give it again, or run `dq test`.');
}

const INDIRECT_MODES = ['eager', 'cautious', 'buildable', 'empty'] as const;

function mustRepeat(flag: string, hint: string): DqError {
  return new DqError(`The earlier run had ${flag}.`, { code: 'invalid_option', hint });
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

function booleanOf(value: unknown): boolean | undefined {
  return typeof value === 'boolean' ? value : undefined;
}

function listOf(value: unknown): string[] | undefined {
  const items = [value].flat().filter((item) => typeof item === 'string');
  return items.length > 0 ? items : undefined;
}

function jsonOf(value: unknown): string | undefined {
  return isRecord(value) ? JSON.stringify(value) : textOf(value);
}
