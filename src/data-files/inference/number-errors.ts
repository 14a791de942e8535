/** Explains why a value of a numeric column could not be parsed, and names the option that would settle it. */

import { excerpt, setOptionHint } from '../errors.js';
import { type Column, explainWrongKind, type ParseFailure, textTypeHint, wholeValueRegExp } from './column-parser.js';
import {
  AMBIGUOUS_FORMATS,
  type DecimalMark,
  EXPONENT_FORMATS,
  FORMATS_BY_MARK,
  NUMBER_FORMATS,
  type NumberFormat,
} from './number-formats.js';

/** What `numberParser` decided about the column. */
interface NumberDecision {
  readonly type: string;
  readonly mark: DecimalMark;
  /** Some file has values such as 1,234, and nothing that shows which mark is for decimals. */
  readonly isMarkAmbiguous: boolean;
  /** Values such as "1,2" may be lists rather than decimals. */
  readonly hasLists: boolean;
  /** Values with an exponent stand among long whole numbers, and may be ids that were rounded. */
  readonly hasRoundedIds: boolean;
}

export function explainNumberFailure(column: Column, text: string, decision: NumberDecision): ParseFailure {
  const { type, mark } = decision;
  const is = (...names: NumberFormat[]): boolean =>
    wholeValueRegExp(names.map((name) => NUMBER_FORMATS[name])).test(text);
  const typeOption = (name: string): string => `types: {${excerpt(column.name)}: ${name}}`;
  if (decision.hasRoundedIds && is(...EXPONENT_FORMATS)) {
    return {
      cause: 'which has an exponent, among long whole numbers; a spreadsheet may have rounded it',
      hint: `Export the column as text. If rounding does no harm, ${setOptionHint(typeOption('double'))}. ${textTypeHint(column)}`,
    };
  }
  if (decision.hasLists && is('comma')) {
    return {
      cause: 'which could be a decimal or a list',
      hint: `For decimals, ${setOptionHint('decimal: ","')}. For lists, set \`${typeOption('text')}\`.`,
    };
  }
  if (decision.isMarkAmbiguous && is(...AMBIGUOUS_FORMATS)) {
    return {
      cause: 'whose mark could stand for decimals or for thousands',
      hint: `Say which mark stands for decimals: ${setOptionHint('decimal: "."')}, or \`decimal: ","\`.`,
    };
  }
  if (!column.declared && is('code')) {
    return {
      cause: 'which is written like a code, among numbers that are not',
      hint: `For codes, ${setOptionHint(typeOption('text'))}. For numbers, set \`${typeOption('decimal')}\`.`,
    };
  }
  if (!is(...FORMATS_BY_MARK[mark], ...AMBIGUOUS_FORMATS) && is(...FORMATS_BY_MARK[mark === ',' ? '.' : ','])) {
    return {
      cause: `but its decimal mark is "${mark}"`,
      hint: `Fix the value, or ${setOptionHint('decimal')}. ${textTypeHint(column)}`,
    };
  }
  const kind = type === 'BIGINT' ? 'a whole number' : `a ${type.toLowerCase()}`;
  return explainWrongKind(column, column.declared ? kind : 'a number', text);
}
