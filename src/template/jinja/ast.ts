/** The syntax tree of a Jinja template: its expressions and statements. */

import type { Location } from '../../support/index.js';
import type { ArithmeticOperator, ComparisonOperator } from './operators.js';

export interface ArgumentList {
  readonly positional: readonly { readonly value: Expression; readonly spread: boolean }[];
  /** A keyword without a name is `**value`. */
  readonly keywords: readonly { readonly name?: string; readonly value: Expression }[];
}

/** The use of a filter or a test, such as `| join(', ')` or `is divisibleby(3)`. */
export interface Application {
  readonly name: string;
  readonly args: ArgumentList;
  readonly location: Location;
}

export interface CallExpression {
  readonly kind: 'call';
  readonly callee: Expression;
  readonly args: ArgumentList;
  readonly location: Location;
}

export type Expression =
  | { readonly kind: 'constant'; readonly value: null | boolean | bigint | number | string }
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'list' | 'tuple'; readonly items: readonly Expression[] }
  | { readonly kind: 'dict'; readonly entries: readonly (readonly [Expression, Expression])[] }
  | { readonly kind: 'attribute'; readonly target: Expression; readonly name: string }
  | { readonly kind: 'item'; readonly target: Expression; readonly key: Expression }
  | { readonly kind: 'slice'; readonly target: Expression; readonly bounds: readonly Expression[] }
  | CallExpression
  | ({ readonly kind: 'filter' | 'test'; readonly target: Expression } & Application)
  | { readonly kind: 'not' | 'negative' | 'positive'; readonly target: Expression }
  | { readonly kind: 'binary'; readonly operator: Operator; readonly left: Expression; readonly right: Expression }
  | {
      readonly kind: 'compare';
      readonly first: Expression;
      readonly rest: readonly (readonly [ComparisonOperator, Expression])[];
    }
  /** `yes if condition else no`. */
  | { readonly kind: 'choice'; readonly condition: Expression; readonly yes: Expression; readonly no?: Expression };

export type Operator = ArithmeticOperator | '~' | 'and' | 'or';

/** What `set`, `for` or `with` assigns to: `a`, `namespace.a` or `a, b`. */
export type AssignmentTarget =
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'attribute'; readonly owner: string; readonly name: string }
  | { readonly kind: 'unpack'; readonly targets: readonly AssignmentTarget[] };

export interface MacroDefinition {
  readonly name: string;
  readonly parameters: readonly { readonly name: string; readonly fallback?: Expression }[];
  readonly body: Body;
  /** Every name that its body reads. As in Jinja, it accepts extra arguments only if it reads `varargs` or `kwargs`. */
  readonly reads: ReadonlySet<string>;
}

export type Body = readonly TemplateStatement[];

/** A statement without its location. */
export type Instruction =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'print' | 'do'; readonly value: Expression }
  | { readonly kind: 'if'; readonly condition: Expression; readonly body: Body; readonly otherwise: Body }
  | {
      readonly kind: 'for';
      readonly target: AssignmentTarget;
      readonly items: Expression;
      readonly condition?: Expression;
      readonly body: Body;
      readonly otherwise: Body;
    }
  | { readonly kind: 'break' | 'continue' }
  | { readonly kind: 'set'; readonly target: AssignmentTarget; readonly value: Expression }
  /** `{% set x %}…{% endset %}`, or without a target `{% filter %}…{% endfilter %}`. */
  | {
      readonly kind: 'capture';
      readonly target?: AssignmentTarget;
      readonly filters: readonly Application[];
      readonly body: Body;
    }
  | {
      readonly kind: 'with';
      readonly bindings: readonly (readonly [AssignmentTarget, Expression])[];
      readonly body: Body;
    }
  | { readonly kind: 'macro'; readonly macro: MacroDefinition }
  | { readonly kind: 'call'; readonly call: CallExpression; readonly caller: MacroDefinition };

export type TemplateStatement = Instruction & { readonly location: Location };

/** A parsed template. */
export interface Template {
  readonly body: Body;
  readonly location: Location;
  /** Every name that it reads, on any branch. */
  readonly reads: ReadonlySet<string>;
}
