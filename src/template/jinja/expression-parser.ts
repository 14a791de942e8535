/** Parses Jinja expressions by recursive descent. parser.ts extends it with statements. */

import type { Application, ArgumentList, Expression, Operator } from './ast.js';
import type { ComparisonOperator } from './operators.js';
import { TokenParser } from './token-parser.js';

const CONSTANTS = new Map([
  ['true', true],
  ['True', true],
  ['false', false],
  ['False', false],
  ['none', null],
  ['None', null],
]);
const NONE: Expression = { kind: 'constant', value: null };
const NO_ARGUMENTS: ArgumentList = { positional: [], keywords: [] };
const COMPARISON_OPERATORS: readonly ComparisonOperator[] = ['==', '!=', '<', '<=', '>', '>=', 'in'];
/** The operators by precedence, lowest first. All are left-associative, including `**`, as in Jinja. */
const ARITHMETIC: readonly (readonly Operator[])[] = [['+', '-'], ['~'], ['*', '/', '//', '%'], ['**']];

/**
 * Each method parses one rule of the grammar. nunjucks' own rules are not used, since its precedence differs from
 * Jinja's at almost every level.
 */
export class ExpressionParser extends TokenParser {
  /** The names read so far, in the template or in the macro being parsed. */
  protected reads = new Set<string>();

  /** An expression, or several with commas, which make a tuple. */
  protected tuple(item = (): Expression => this.expression()): Expression {
    const first = item();
    if (!this.at(',')) return first;
    const items = [first];
    while (this.accept(',') && !['%}', '}}', ')', ']'].some((mark) => this.at(mark))) items.push(item());
    return { kind: 'tuple', items };
  }

  protected expression(): Expression {
    return this.nested(() => {
      let yes = this.disjunction();
      while (this.skipSymbol('if')) {
        const condition = this.disjunction();
        yes = { kind: 'choice', condition, yes, no: this.skipSymbol('else') ? this.expression() : undefined };
      }
      return yes;
    });
  }

  /** An expression without `if … else`, as in `for x in items if …`, where the `if` belongs to the loop. */
  protected disjunction(): Expression {
    return this.chain(['or'], () => this.chain(['and'], () => this.negation()));
  }

  /** A filter's name and arguments. */
  protected application(): Application {
    const location = this.location();
    let name = this.name();
    while (this.accept('.')) name += `.${this.name()}`;
    return { name, location, args: this.accept('(') ? this.argumentList() : NO_ARGUMENTS };
  }

  /** Operands joined by any of `operators`, from left to right. */
  private chain(operators: readonly Operator[], operand: () => Expression): Expression {
    let left = operand();
    for (;;) {
      const operator = operators.find((each) => this.accept(each));
      if (!operator) return left;
      left = { kind: 'binary', operator, left, right: operand() };
    }
  }

  /** `not …`, or else a chain of comparisons such as `a < b <= c`. */
  private negation(): Expression {
    if (this.skipSymbol('not')) return { kind: 'not', target: this.nested(() => this.negation()) };
    const first = this.arithmetic(0);
    const rest: [ComparisonOperator, Expression][] = [];
    for (let operator = this.comparison(); operator; operator = this.comparison()) {
      rest.push([operator, this.arithmetic(0)]);
    }
    return rest.length > 0 ? { kind: 'compare', first, rest } : first;
  }

  private comparison(): ComparisonOperator | undefined {
    if (!this.skipSymbol('not')) return COMPARISON_OPERATORS.find((mark) => this.accept(mark));
    this.require('in');
    return 'not in';
  }

  /** `level` is an index into `ARITHMETIC`. */
  private arithmetic(level: number): Expression {
    const operators = ARITHMETIC[level];
    return operators ? this.chain(operators, () => this.arithmetic(level + 1)) : this.filtered(this.signed());
  }

  private signed(): Expression {
    if (this.accept('-')) return { kind: 'negative', target: this.nested(() => this.signed()) };
    if (this.accept('+')) return { kind: 'positive', target: this.nested(() => this.signed()) };
    return this.postfix(this.primary());
  }

  /** An operand followed by any filters, tests and calls. */
  private filtered(operand: Expression): Expression {
    let target = operand;
    for (;;) {
      if (this.accept('|')) target = { kind: 'filter', target, ...this.application() };
      else if (this.skipSymbol('is')) target = this.test(target);
      else if (this.at('(')) target = this.call(target);
      else return target;
    }
  }

  private test(target: Expression): Expression {
    const negated = this.skipSymbol('not');
    const application = this.application();
    // A test may have one argument without brackets: `is divisibleby 3`.
    const bareArgument =
      application.args === NO_ARGUMENTS &&
      ['symbol', 'string', 'int', 'float', 'left-bracket', 'left-curly'].includes(this.peekToken()?.type ?? '') &&
      !['else', 'or', 'and', 'if'].some((word) => this.at(word));
    const args = bareArgument
      ? { positional: [{ value: this.postfix(this.primary()), spread: false }], keywords: [] }
      : application.args;
    const test: Expression = { kind: 'test', target, ...application, args };
    return negated ? { kind: 'not', target: test } : test;
  }

  /** An operand followed by any `.name`, `[key]` and `(arguments)`. */
  private postfix(operand: Expression): Expression {
    let target = operand;
    for (;;) {
      if (this.accept('.')) {
        const isIndex = this.peekToken()?.type === 'int';
        target = isIndex
          ? { kind: 'item', target, key: this.primary() }
          : { kind: 'attribute', target, name: this.name() };
      } else if (this.accept('[')) target = this.subscript(target);
      else if (this.at('(')) target = this.call(target);
      else return target;
    }
  }

  private subscript(target: Expression): Expression {
    const bounds = [this.at(':') ? NONE : this.tuple()];
    while (bounds.length < 3 && this.accept(':')) bounds.push(this.at(':') || this.at(']') ? NONE : this.expression());
    this.require(']');
    return bounds.length > 1 ? { kind: 'slice', target, bounds } : { kind: 'item', target, key: bounds[0] ?? NONE };
  }

  private call(callee: Expression): Expression {
    const location = this.location();
    this.require('(');
    return { kind: 'call', callee, location, args: this.argumentList() };
  }

  private argumentList(): ArgumentList {
    const positional: ArgumentList['positional'][number][] = [];
    const keywords: ArgumentList['keywords'][number][] = [];
    this.separated(')', () => {
      if (this.accept('**')) return keywords.push({ value: this.expression() });
      const spread = this.accept('*');
      const readsBefore = this.reads.size;
      const value = this.expression();
      if (!spread && value.kind === 'name' && this.accept('=')) {
        // The name turned out to be a keyword, so it is not a variable that the template reads.
        if (this.reads.size > readsBefore) this.reads.delete(value.name);
        return keywords.push({ name: value.name, value: this.expression() });
      }
      if (!spread && keywords.length > 0) this.unexpected('"name=" before an argument that follows a named one');
      return positional.push({ value, spread });
    });
    return { positional, keywords };
  }

  private primary(): Expression {
    const token = this.nextToken();
    switch (token?.type) {
      case 'symbol': {
        const value = CONSTANTS.get(token.value);
        if (value !== undefined) return { kind: 'constant', value };
        this.reads.add(token.value);
        return { kind: 'name', name: token.value };
      }
      case 'string': {
        let value = token.value;
        while (this.peekToken()?.type === 'string') value += this.nextToken()?.value;
        return { kind: 'constant', value };
      }
      case 'int':
        return { kind: 'constant', value: BigInt(token.value) };
      case 'float':
        return { kind: 'constant', value: Number(token.value) };
      case 'left-paren': {
        const inner: Expression = this.at(')') ? { kind: 'tuple', items: [] } : this.tuple();
        this.require(')');
        return inner;
      }
      case 'left-bracket':
        return { kind: 'list', items: this.separated(']', () => this.expression()) };
      case 'left-curly':
        return { kind: 'dict', entries: this.separated('}', () => this.entry()) };
      default:
        this.pushToken(token);
        return this.unexpected('an expression');
    }
  }

  private entry(): [Expression, Expression] {
    const key = this.expression();
    this.require(':');
    return [key, this.expression()];
  }
}
