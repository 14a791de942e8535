import type { CompiledCheck } from '../compile/compiled.js';
import { isPlainCondition } from '../compile/sql.js';
import { groupBy } from '../support/collections.js';
import type { WarehouseErrorKind } from '../warehouse/errors.js';
import { exactStep, plainStep } from './alone.js';
import type { PlanContext } from './context.js';
import { proofOf } from './proofs.js';
import { halves } from './scan.js';
import { type FailureCounts, progressOf, type Step, type StepResult } from './step.js';
import { TablePlan } from './table-plan.js';
import { hasMovableFilter } from './zero-dates.js';

/** The fewest, cheapest first queries for one warehouse's checks. Their answers may call for more. */
export function plan(checks: readonly CompiledCheck[], context: PlanContext): StepResult {
  const proved: FailureCounts[] = [];
  const open = checks.filter((check) => {
    const proof = proofOf(check, context);
    if (proof) proved.push(proof);
    return !proof;
  });
  const steps = [...groupBy(open, ({ source }) => source?.from).values()].flatMap((same) => tableSteps(same, context));
  return progressOf([...proved, ...steps]);
}

function tableSteps(checks: readonly CompiledCheck[], context: PlanContext): Step[] {
  const unfiltered = checks.filter(({ source }) => source?.where === undefined);
  const whole = unfiltered[0]?.source;
  const takesRiders = whole !== undefined && new TablePlan(whole, context).takesRiders(unfiltered);
  const rides = (check: CompiledCheck): boolean =>
    takesRiders &&
    check.source?.where !== undefined &&
    check.shareable?.kind === 'row' &&
    hasMovableFilter(check, context);
  const byFilter = groupBy(
    checks.filter((check) => !rides(check)),
    ({ source }) => source?.where,
  );
  return [...byFilter].flatMap(([where, same]) => {
    const source = same[0]?.source;
    if (!source) return same.map((check) => exactStep(check, context));
    return new TablePlan(source, context).steps(same, where === undefined ? checks.filter(rides) : []);
  });
}

/** One plain query a check, in the order of the files. */
export function plainPlan(checks: readonly CompiledCheck[]): StepResult {
  return progressOf(checks.map((check) => plainStep(check)));
}

/** What to try after a step has failed, so that one bad check spoils no other. Nothing, when the fault is final. */
export function recover(step: Step, fault: WarehouseErrorKind): Step[] | undefined {
  const { checks, narrow } = step;
  if (!narrow) return undefined;
  if (fault === 'sql' || fault === 'missing' || fault === 'denied') return halves(checks).flatMap(narrow);
  if (fault !== 'timeout' || checks.length === 1) return undefined;
  // Every retry may use up the whole timeout, so only checks that could be slow by themselves are set apart.
  const simple = checks.filter(
    ({ shareable: parts, dialect }) => parts?.kind === 'row' && isPlainCondition(parts.screen, dialect),
  );
  const suspects = checks.filter((check) => !simple.includes(check));
  return suspects.length === 0 ? undefined : [simple, ...suspects.map((check) => [check])].flatMap(narrow);
}
