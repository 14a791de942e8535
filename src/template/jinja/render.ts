/** The entry points for running Jinja: render a template, evaluate an expression, or call a macro. */

import type { Location } from '../../support/index.js';
import type { Template } from './ast.js';
import { addLocation } from './error-location.js';
import { templateError } from './errors.js';
import { evaluate } from './evaluate.js';
import { execute, MacroReturn, TemplateOutput } from './execute.js';
import { Budget } from './limits.js';
import { parseExpression } from './parser.js';
import { Frame, type Scope } from './scope.js';
import { type RenderOptions, type RenderState, type TemplateFunction, Undefined, type Value } from './values.js';

/**
 * Renders a template as text. Given the state of a render in progress, the work counts against that render's limits.
 */
export async function render(
  template: Template,
  scope: Scope,
  options: RenderOptions | RenderState = {},
): Promise<string> {
  const output = new TemplateOutput();
  await runTopLevel(template.location, () => execute(template.body, new Frame(scope), toRenderState(options), output));
  return output.text;
}

/** dbt's native rendering: a template that prints exactly one value returns that value, and any other returns text. */
export async function renderNative(template: Template, scope: Scope, options: RenderOptions = {}): Promise<Value> {
  const values: Value[] = [];
  const output = new TemplateOutput(values);
  await runTopLevel(template.location, () => execute(template.body, new Frame(scope), toRenderState(options), output));
  const [only] = values;
  return values.length === 1 && only !== undefined && !(only instanceof Undefined) ? only : output.text;
}

/** The value of an expression written without braces, such as `ref('orders')`. */
export function evaluateExpression(
  source: string,
  location: Location,
  scope: Scope,
  options: RenderOptions = {},
): Promise<Value> {
  return runTopLevel(location, async () => evaluate(parseExpression(source, location), scope, toRenderState(options)));
}

/** Calls a macro or a function from outside any template. */
export function callFunction(
  callee: TemplateFunction,
  args: readonly Value[],
  kwargs: Readonly<Record<string, Value>>,
  location: Location,
  options: RenderOptions = {},
): Promise<Value> {
  return runTopLevel(location, async () =>
    callee.invoke({ args, kwargs: new Map(Object.entries(kwargs)), location, run: toRenderState(options) }),
  );
}

function toRenderState(options: RenderOptions | RenderState): RenderState {
  return 'budget' in options ? options : { ...options, budget: new Budget(), depth: 0 };
}

/** Runs the outermost call, and makes sure that any error from it has a location. */
async function runTopLevel<Result>(location: Location, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw addLocation(
      error instanceof MacroReturn ? templateError('return() works only inside a macro.') : error,
      location,
    );
  }
}
