/** Turns the cells of a sheet into text in one spelling for each type, and marks those whose value is in doubt. */
import type { CellObject, WorkBook, WorkSheet } from '@e965/xlsx';
import { excerpt, setOption } from '../load-context.js';
import type { FileOptions } from '../options.js';

type Library = typeof import('@e965/xlsx');

export interface SheetCell {
  readonly text: string | null;
  /** False for a number, a date or a boolean. */
  readonly isString: boolean;
  readonly doubt?: Doubt & { readonly address: string };
}

interface Doubt {
  /** Follows `Column "x" `. */
  readonly cause: string;
  hint(column: string): string;
  /** Whether the column's declared type, or its holding only strings, leaves no doubt. */
  isSettled?(declared: string | undefined, isString: boolean): boolean;
}

interface CellValue extends Omit<SheetCell, 'doubt'> {
  readonly doubt?: Doubt;
}

const DAY_MS = 86_400_000;
/** The serial number of 1970-01-01 in each date system, and of the day after 9999-12-31. */
const UNIX_EPOCH = { from1900: 25_569, from1904: 24_107 };
const MAX_SERIAL = 2_958_466;
/** The 1900 system counts a 29 February 1900, which never was. */
const FALSE_LEAP_DAY = 60;

const NO_STORED_VALUE: CellValue = {
  text: '=',
  isString: true,
  doubt: {
    cause: 'has a formula with no stored value',
    hint: () => 'Open the workbook in a spreadsheet program, recalculate it and save it. dq does not compute formulas.',
  },
};

/** By row and column, from A1. The size that a sheet declares may be wrong, so it is not used. */
export function readCells(
  library: Library,
  book: WorkBook,
  sheet: WorkSheet,
  options: FileOptions,
): (SheetCell | undefined)[][] {
  const data: (CellObject[] | undefined)[] = sheet['!data'] ?? [];
  const is1904 = Boolean(book.Workbook?.WBProps?.date1904);
  const lacksResults = hasPlaceholderResults(book, data);
  const place = ({ text, isString, doubt }: CellValue, r: number, c: number): SheetCell => ({
    text: isString && options.trim ? text?.trim() || null : text,
    isString,
    doubt: doubt && { ...doubt, address: library.utils.encode_cell({ r, c }) },
  });
  const rows = Array.from(data, (row = [], r) =>
    row.map((cell, c): SheetCell | undefined => {
      const isUncomputed = isFormula(cell) && (cell.t === 'z' || lacksResults);
      const value = isUncomputed ? NO_STORED_VALUE : readCell(library, cell, is1904);
      return value && place(value, r, c);
    }),
  );

  for (const range of options.mergedCells === 'empty' ? [] : (sheet['!merges'] ?? [])) {
    const first = rows[range.s.r]?.[range.s.c];
    if (!first?.text) continue;
    for (let r = range.s.r; r <= Math.min(range.e.r, rows.length - 1); r++) {
      const row = rows[r] ?? [];
      for (let c = range.s.c; c <= range.e.c; c++) {
        // A title merged across the table stays one cell: only a column of rows is filled.
        if (options.mergedCells === 'fill') row[c] = c === range.s.c ? first : undefined;
        else if (r > range.s.r || c > range.s.c) row[c] = place(mergedAway(first.text), r, c);
      }
    }
  }
  return rows;
}

function isFormula(cell: CellObject): boolean {
  return cell.f !== undefined || cell.F !== undefined;
}

/** Some programs store 0 or nothing for every formula, and ask for a recalculation when the workbook is opened. */
function hasPlaceholderResults(book: WorkBook, data: readonly (CellObject[] | undefined)[]): boolean {
  const settings = book.Workbook as { CalcPr?: { fullCalcOnLoad?: string } } | undefined;
  if (!['1', 'true'].includes(settings?.CalcPr?.fullCalcOnLoad ?? '')) return false;
  return data.every((row = []) => row.every((cell) => !isFormula(cell) || !cell.v));
}

function mergedAway(text: string): CellValue {
  const doubt: Doubt = {
    cause: `is merged with a cell that holds ${excerpt(text)}`,
    hint: () =>
      `To repeat the value down its column, ${setOption('merged_cells: fill')}. For NULL, set \`merged_cells: empty\`.`,
  };
  return { text: null, isString: true, doubt };
}

function readCell(library: Library, cell: CellObject, is1904: boolean): CellValue | undefined {
  if (cell.t === 'z') return undefined;
  if (cell.t === 'e') return readError(cell.w ?? '#ERROR');
  if (typeof cell.v === 'boolean') return { text: String(cell.v), isString: false };
  if (typeof cell.v !== 'number') return readString(String(cell.v ?? ''));
  // For a regional built-in format, the library may give only the formatted text.
  const format = String(cell.z ?? (/\d:\d/.test(cell.w ?? '') ? 'h:mm' : /\d\/\d/.test(cell.w ?? '') ? 'm/d/yy' : ''));
  if (library.SSF.is_date(format)) return readSerial(cell.v, format, is1904);
  // A format such as 00000 makes a code of a number.
  const isPadded = /^0{2,}$/.test(format) && Number.isSafeInteger(cell.v) && cell.v >= 0;
  return isPadded ? { text: String(cell.v).padStart(format.length, '0'), isString: false } : readNumber(cell.v);
}

function readError(text: string): CellValue {
  const doubt: Doubt = {
    cause: `holds the error ${text}`,
    hint: () => `Fix the cell. If it means "no value", ${setOption(`null_values: [${excerpt(text)}]`)}.`,
  };
  return { text, isString: true, doubt };
}

function readString(text: string): CellValue {
  if (!/^ *[-+]?[1-9]\d{0,2}[.,]\d{3} *$/.test(text)) return { text, isString: true };
  const doubt: Doubt = {
    cause: `holds the text ${excerpt(text)}, whose mark could stand for decimals or for thousands`,
    hint: (column) => `Store it as a number. If the column is text, ${setOption(`types: {${excerpt(column)}: text}`)}.`,
    isSettled: (declared, isString) => (declared ? declared === 'VARCHAR' : isString),
  };
  return { text, isString: true, doubt };
}

/** A spreadsheet keeps 15 digits of a number and turns the rest into zeros. The library keeps what a double holds. */
function readNumber(value: number): CellValue {
  const text = String(value);
  const isExact = Math.abs(value) < 1e15 || (Number.isSafeInteger(value) && value % 10 !== 0);
  if (isExact) return { text, isString: false };
  const doubt: Doubt = {
    cause: `holds ${text}, a number of over 15 digits whose last digits may be lost`,
    hint: (column) =>
      `Store ids as text in the workbook. If rounding does no harm, ${setOption(`types: {${excerpt(column)}: double}`)}.`,
    isSettled: (declared) => declared === 'DOUBLE',
  };
  return { text, isString: false, doubt };
}

/** A date, a timestamp, a time of day or a duration, to the millisecond. The machine's zone plays no part. */
function readSerial(serial: number, format: string, is1904: boolean): CellValue {
  const codes = format.replace(/"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]/gi, '');
  const hasClock = /[hs]/i.test(codes);
  const isDuration = /\[[hms]+\]/i.test(codes);
  const isTime = isDuration || (hasClock && !/[yd]/i.test(codes) && serial < 1);
  const milliseconds = Math.round(serial * DAY_MS);
  const isBefore1900 = !is1904 && (serial < 1 || Math.floor(serial) === FALSE_LEAP_DAY);
  if (!(serial >= 0 && serial < MAX_SERIAL) || (!isTime && isBefore1900)) {
    const doubt: Doubt = { cause: `holds ${serial}, which is no date`, hint: () => 'Fix the cell, or its format.' };
    return { text: String(serial), isString: false, doubt };
  }
  if (isTime) {
    const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0');
    return { text: hours + new Date(milliseconds).toISOString().slice(13, 23).replace('.000', ''), isString: false };
  }
  const epoch = is1904 ? UNIX_EPOCH.from1904 : UNIX_EPOCH.from1900 - Number(serial < FALSE_LEAP_DAY);
  const stamp = new Date(milliseconds - epoch * DAY_MS).toISOString();
  const isDate = !hasClock && milliseconds % DAY_MS === 0;
  return {
    text: isDate ? stamp.slice(0, 10) : stamp.slice(0, 23).replace('T', ' ').replace('.000', ''),
    isString: false,
  };
}
