/**
 * Parses a Jinja template into the syntax tree of ast.ts. It handles the `{% … %}` tags; expression-parser.ts handles
 * the expressions in them.
 */

import { DqError, didYouMean, type Location } from '../../support/index.js';
import type {
  Application,
  AssignmentTarget,
  Body,
  Expression,
  Instruction,
  MacroDefinition,
  Template,
  TemplateStatement,
} from './ast.js';
import { addLocation } from './error-location.js';
import { templateSyntaxError } from './errors.js';
import { ExpressionParser } from './expression-parser.js';
import { Lexer } from './lexer.js';

const TAGS = ['if', 'for', 'set', 'do', 'macro', 'call', 'filter', 'with', 'break', 'continue', 'raw'];
/** Jinja's tags for using other template files, which dq does not support. */
const FILE_TAGS = ['include', 'import', 'from', 'extends', 'block'];

export function hasTemplate(text: string): boolean {
  return /\{[{%#]/.test(text);
}

/** `location.line` is the line on which `source` starts. As in Jinja, one line end at the very end is dropped. */
export function parseTemplate(source: string, location: Location): Template {
  const parser = new TemplateParser(new Lexer(source.replace(/\r\n?/g, '\n').replace(/\n$/, ''), location));
  try {
    return { ...parser.template(), location };
  } catch (error) {
    throw addLocation(error, parser.reached());
  }
}

/** Parses an expression that is written without `{{ }}`. */
export function parseExpression(source: string, location: Location): Expression {
  const [only, extra] = parseTemplate(`{{ ${source} }}`, location).body;
  if (only?.kind !== 'print' || extra)
    throw templateSyntaxError('This is not a single Jinja expression.', { location });
  return only.value;
}

class TemplateParser extends ExpressionParser {
  private inLoop = false;

  template(): Omit<Template, 'location'> {
    return { body: this.statements([]), reads: this.reads };
  }

  /** Statements up to one of the tags `ends`, whose name is left as the next token. */
  private statements(ends: readonly string[]): Body {
    const body: TemplateStatement[] = [];
    while (this.peekToken()) {
      const location = this.location();
      const token = this.nextToken();
      if (token?.type === 'data') body.push({ kind: 'text', text: token.value, location });
      else if (token?.type === 'variable-start') {
        body.push({ kind: 'print', value: this.tuple(), location });
        this.require('}}');
      } else {
        if (ends.some((end) => this.at(end))) break;
        body.push({ ...this.instruction(location, ends), location });
        this.require('%}');
      }
    }
    return body;
  }

  /**
   * The rest of an opening tag, and the statements up to one of the tags `ends`. The last of `ends` is the closing tag.
   */
  private block(opened: Location, ...ends: string[]): Body {
    this.accept(':');
    this.require('%}');
    const body = this.nested(() => this.statements(ends));
    if (!this.peekToken()) throw templateSyntaxError(`This tag has no "{% ${ends.at(-1)} %}".`, { location: opened });
    return body;
  }

  /** Like `block`, for a tag with no branches. It also consumes the name of the closing tag. */
  private closedBlock(opened: Location, end: string): Body {
    const body = this.block(opened, end);
    this.require(end);
    return body;
  }

  private instruction(location: Location, ends: readonly string[]): Instruction {
    const tag = this.name();
    switch (tag) {
      case 'if':
        return this.conditional(location);
      case 'for':
        return this.loop(location);
      case 'set':
        return this.assignment(location);
      case 'do':
      case 'print':
        return { kind: tag, value: this.tuple() };
      case 'break':
      case 'continue':
        if (!this.inLoop) throw templateSyntaxError(`"${tag}" is outside a loop.`, { location });
        return { kind: tag };
      case 'filter':
        return {
          kind: 'capture',
          filters: [this.application(), ...this.filters()],
          body: this.closedBlock(location, 'endfilter'),
        };
      case 'with':
        return this.bindings(location);
      case 'macro':
      case 'test':
      case 'data_test': {
        // dbt's `{% test x %}` defines the macro `test_x`.
        const name = (tag === 'macro' ? '' : 'test_') + this.name();
        return { kind: 'macro', macro: this.macro(name, this.parameters(), location, `end${tag}`) };
      }
      case 'call':
        return this.callBlock(location);
      default:
        throw unknownTagError(tag, location, ends.at(-1));
    }
  }

  private conditional(location: Location): Instruction {
    const condition = this.tuple();
    const body = this.block(location, 'elif', 'else', 'endif');
    const next = this.location();
    if (!this.skipSymbol('elif')) return { kind: 'if', condition, body, otherwise: this.elseBranch(location, 'endif') };
    return { kind: 'if', condition, body, otherwise: [{ ...this.conditional(next), location: next }] };
  }

  /** An optional `else` branch, and the closing tag. */
  private elseBranch(opened: Location, end: string): Body {
    const body = this.skipSymbol('else') ? this.block(opened, end) : [];
    this.require(end);
    return body;
  }

  private loop(location: Location): Instruction {
    const target = this.targets();
    this.require('in');
    const items = this.tuple(() => this.disjunction());
    const condition = this.skipSymbol('if') ? this.expression() : undefined;
    if (this.at('recursive')) {
      throw new DqError('dq does not support recursive loops.', {
        code: 'unsupported',
        location,
        hint: 'Use a macro that calls itself.',
      });
    }
    const body = this.withLoopState(true, () => this.block(location, 'else', 'endfor'));
    return { kind: 'for', target, items, condition, body, otherwise: this.elseBranch(location, 'endfor') };
  }

  private assignment(location: Location): Instruction {
    const target = this.targets();
    if (this.accept('=')) return { kind: 'set', target, value: this.tuple() };
    return { kind: 'capture', target, filters: this.filters(), body: this.closedBlock(location, 'endset') };
  }

  private bindings(location: Location): Instruction {
    const bindings: [AssignmentTarget, Expression][] = [];
    while (!this.at('%}')) {
      if (bindings.length > 0) this.require(',');
      const target = this.targets();
      this.require('=');
      bindings.push([target, this.expression()]);
    }
    return { kind: 'with', bindings, body: this.closedBlock(location, 'endwith') };
  }

  private callBlock(location: Location): Instruction {
    const parameters = this.at('(') ? this.parameters() : [];
    const call = this.expression();
    if (call.kind !== 'call') throw templateSyntaxError('"call" needs a call of a macro after it.', { location });
    return { kind: 'call', call, caller: this.macro('caller', parameters, location, 'endcall') };
  }

  private macro(
    name: string,
    parameters: MacroDefinition['parameters'],
    opened: Location,
    end: string,
  ): MacroDefinition {
    const outer = this.reads;
    const reads = new Set<string>();
    this.reads = reads;
    const body = this.withLoopState(false, () => this.closedBlock(opened, end));
    for (const read of reads) outer.add(read);
    this.reads = outer;
    return { name, parameters, body, reads };
  }

  private parameters(): MacroDefinition['parameters'] {
    this.require('(');
    return this.separated(')', () => ({
      name: this.name(),
      fallback: this.accept('=') ? this.expression() : undefined,
    }));
  }

  private filters(): Application[] {
    const filters: Application[] = [];
    while (this.accept('|')) filters.push(this.application());
    return filters;
  }

  private targets(): AssignmentTarget {
    const first = this.target();
    if (!this.at(',')) return first;
    const targets = [first];
    while (this.accept(',') && !this.at('in') && !this.at('=') && !this.at(')')) targets.push(this.target());
    return { kind: 'unpack', targets };
  }

  private target(): AssignmentTarget {
    if (this.accept('(')) {
      const inner = this.nested(() => this.targets());
      this.require(')');
      return inner;
    }
    const name = this.name();
    return this.accept('.') ? { kind: 'attribute', owner: name, name: this.name() } : { kind: 'name', name };
  }

  /** Runs `parse` with `break` and `continue` allowed or not. */
  private withLoopState(inLoop: boolean, parse: () => Body): Body {
    const outer = this.inLoop;
    this.inLoop = inLoop;
    const body = parse();
    this.inLoop = outer;
    return body;
  }
}

/** `awaited` is the closing tag of the block that is open, if any. */
function unknownTagError(tag: string, location: Location, awaited: string | undefined): DqError {
  if (FILE_TAGS.includes(tag)) {
    return new DqError(`dq does not support "{% ${tag} %}": a template cannot read files.`, {
      code: 'unsupported',
      location,
      hint: 'Put the shared part in a macro.',
    });
  }
  const hint =
    didYouMean(tag, awaited ? [...TAGS, awaited] : TAGS) ?? (awaited && `Expected "{% ${awaited} %}" first.`);
  return templateSyntaxError(`The tag "${tag}" is unknown, or out of place here.`, { location, hint });
}
