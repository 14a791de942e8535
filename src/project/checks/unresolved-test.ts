/** The form that every kind of test is read into at load, before `assemble.ts` makes a `Check` of it. */

import type { CheckType } from '../../check-types/index.js';
import type { Location } from '../../support/index.js';
import type { Macro } from '../../template/index.js';
import type { TableNode } from '../graph/index.js';
import type { Check, CheckCode, ColumnSet, Config, Package, ResolvedCheck, Runtime } from '../model/index.js';
import type { RelationResolver, Target, TemplateNode } from '../render/index.js';

/** A test on one warehouse, with its config as far as it is known at load. */
export interface UnresolvedTest {
  readonly target: Target;
  /** Renders templates and locates tables for the test's warehouse. */
  readonly resolver: RelationResolver;
  /** The package that has the test. */
  readonly owner: Package;
  readonly node: TemplateNode;
  readonly location: Location;
  /** What reports say of the check. */
  readonly about: Pick<Check, 'type' | 'table' | 'column' | 'description'>;
  readonly parents: readonly TableNode[];
  /** The warehouses that the test runs in if it has no `warehouse` setting of its own. */
  readonly warehouseNames: readonly string[];
  /** The config keys that cannot be validated until the check runs. */
  readonly pending?: ReadonlySet<string>;
  /** The templates that its SQL comes from, for `--changed-since` and `state:modified`. */
  readonly checkCode: CheckCode;
  /** Present if it stands for several columns. `testOf` gives the test of one of them. */
  readonly columns?: { readonly set: Omit<ColumnSet, 'partsOf'>; testOf(column: string): UnresolvedTest };
  /** The source of its `Definition`, which the gate compares between runs. */
  written(): WrittenCheck;
  resolve(runtime: Runtime): Promise<ResolvedCheck>;
  readonly resolveAsMacro?: Check['resolveAsMacro'];
}

/** What a check's author wrote, before any template is rendered. */
export interface WrittenCheck {
  readonly config: Config;
  readonly arguments?: Config;
  readonly type?: CheckType;
  readonly macro?: Macro;
  readonly sql?: string;
}
