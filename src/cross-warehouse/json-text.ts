/**
 * Rewrites JSON so that equal documents have the same text, whichever engine printed them. No engine can do that in
 * SQL without rounding numbers, so dq does it to the rows that it fetches.
 */

/** A string or a number, as JSON writes them. */
const SCALAR = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/g;

/** While a document is parsed, its strings and numbers are both held as strings, each after one of these letters. */
const STRING_MARK = 's';
const NUMBER_MARK = 'n';

/** A number that needs more zeros than this is written with an exponent. */
const MAX_ZEROS = 40n;

/**
 * The document with sorted keys, no spaces, and one spelling for each string and number. Of two equal keys the last
 * counts. Text that is not JSON stays as it is, and so equals no document.
 */
export function normalizeJson(text: string): string {
  try {
    // Marking could turn bad syntax into good, so the text is validated first.
    JSON.parse(text);
    const marked = text.replace(SCALAR, (token) =>
      token.startsWith('"') ? `"${STRING_MARK}${token.slice(1)}` : `"${NUMBER_MARK}${token}"`,
    );
    return writeJson(JSON.parse(marked));
  } catch {
    // Besides bad syntax, this may be a document too deep for the stack. Its own text is still sound to compare.
    return text;
  }
}

function writeJson(value: unknown): string {
  if (typeof value === 'string')
    return value.startsWith(NUMBER_MARK) ? writeNumber(value.slice(1)) : writeString(value);
  if (Array.isArray(value)) return `[${value.map(writeJson).join(',')}]`;
  if (value === null || typeof value !== 'object') return String(value);
  const fields = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${fields.map(([key, field]) => `${writeString(key)}:${writeJson(field)}`).join(',')}}`;
}

function writeString(marked: string): string {
  return JSON.stringify(marked.slice(1));
}

/** Writes `1`, `1.0` and `10e-1` alike, with every digit. */
function writeNumber(text: string): string {
  const [, sign = '', whole = '', fraction = '', power = '0'] = /^(-?)(\d+)\.?(\d*)(?:e(.+))?$/i.exec(text) ?? [];
  const padded = (whole + fraction).replace(/^0+/, '');
  const digits = padded.replace(/(?<!0)0+$/, '');
  if (digits === '') return '0';
  const exponent = BigInt(power) + BigInt(padded.length - digits.length - fraction.length);
  if (exponent > MAX_ZEROS || -exponent > MAX_ZEROS + BigInt(digits.length)) return `${sign}${digits}e${exponent}`;
  const scale = -Number(exponent);
  if (scale <= 0) return sign + digits + '0'.repeat(-scale);
  const filled = digits.padStart(scale + 1, '0');
  return `${sign}${filled.slice(0, -scale)}.${filled.slice(-scale)}`;
}
