import * as XLSX from '@e965/xlsx';

/** A workbook of these sheets, each a list of rows. A cell is a value, or a cell object of the library. */
export function workbook(sheets, { hidden = [], merges = [], date1904 = false, bookType = 'xlsx' } = {}) {
  const book = XLSX.utils.book_new();
  for (const [name, rows] of Object.entries(sheets)) {
    const sheet = XLSX.utils.aoa_to_sheet(rows);
    if (merges.length > 0) sheet['!merges'] = merges.map(XLSX.utils.decode_range);
    XLSX.utils.book_append_sheet(book, sheet, name);
  }
  const Sheets = book.SheetNames.map((name) => ({ name, Hidden: Number(hidden.includes(name)) }));
  book.Workbook = { Sheets, WBProps: { date1904 } };
  return XLSX.write(book, { type: 'buffer', bookType });
}

/** The workbook with one of its XML parts edited, as another program might have written it. */
export function withEdit(bytes, part, edit) {
  const zip = XLSX.CFB.read(bytes, { type: 'buffer' });
  const entry = XLSX.CFB.find(zip, `/xl/${part}`);
  entry.content = Buffer.from(edit(Buffer.from(entry.content).toString()));
  entry.size = entry.content.length;
  return Buffer.from(XLSX.CFB.write(zip, { type: 'buffer', fileType: 'zip' }));
}

export const formatted = (v, z) => ({ t: 'n', v, z });
