import { isUtf8 } from 'node:buffer';
import { FileError } from './file-error.js';
import type { Bytes } from './source.js';

/** How much of a file its encoding and separator are judged by. */
const HEAD_BYTES = 64 * 1024;

/** As hexadecimal. UTF-32's mark begins with UTF-16's. */
const BYTE_ORDER_MARKS = [
  ['fffe0000', 'UTF-32LE'],
  ['0000feff', 'UTF-32BE'],
  ['efbbbf', 'UTF-8'],
  ['fffe', 'UTF-16LE'],
  ['feff', 'UTF-16BE'],
] as const;

/** Tried besides those that the statistics suggest, which a few words among numbers can mislead. */
const CODE_PAGES = [
  'windows-1252',
  'windows-1250',
  'windows-1251',
  'windows-1254',
  'GB18030',
  'Big5',
  'Shift_JIS',
  'EUC-KR',
];

/** Whether a word is one that the file may be expected to have, such as a column's name. */
export type Expectation = (word: string) => boolean;

export interface Text {
  readonly encoding: string;
  readonly head: string;
  /** All of it, the head included. Every line ends in `\n`. */
  readonly chunks: AsyncIterable<string>;
}

/** In UTF-16, every other byte of Latin text is zero. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const isMostlyZero = (side: number): boolean =>
    head.filter((byte, at) => byte === 0 && at % 2 === side).length > head.length / 4;
  if (isMostlyZero(1)) return 'UTF-16LE';
  return isMostlyZero(0) ? 'UTF-16BE' : undefined;
}

async function encodingOf(head: Buffer, isExpected: Expectation): Promise<string> {
  const start = head.toString('hex', 0, 4);
  const evident = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1] ?? unmarkedUtf16(head);
  if (evident) return evident;
  // The head may end in the middle of a character.
  if (isUtf8(head.subarray(0, head.lastIndexOf('\n') + 1 || undefined))) return 'UTF-8';
  const { analyse } = await import('chardet');
  const { default: iconv } = await import('iconv-lite');
  const likely = analyse(head).flatMap(({ name }) => (name.startsWith('UTF') ? [] : [name]));
  const scored = [...likely, ...CODE_PAGES].filter(iconv.encodingExists).map((name) => {
    const words = iconv.decode(head.subarray(0, 4096), name).split(/[,;|\t\r\n"]/);
    return { name, score: words.filter(isExpected).length };
  });
  return scored.reduce((best, each) => (each.score > best.score ? each : best)).name;
}

/** Decodes bytes in whichever encoding they turn out to be, without holding them all. */
export async function decode(bytes: Bytes, isExpected: Expectation = () => false): Promise<Text> {
  const source = bytes[Symbol.asyncIterator]();
  const parts: Buffer[] = [];
  for (let size = 0; size < HEAD_BYTES; ) {
    const { done, value } = await source.next();
    if (done) break;
    parts.push(value);
    size += value.length;
  }
  const start = Buffer.concat(parts);
  const { default: iconv } = await import('iconv-lite');
  const encoding = await encodingOf(start, isExpected);
  const decoder = iconv.getDecoder(encoding as Parameters<typeof iconv.getDecoder>[0]);

  let endedInReturn = false;
  function unify(text: string): string {
    const rest = endedInReturn ? text.replace(/^\n/, '') : text;
    if (text) endedInReturn = text.endsWith('\r');
    return rest.includes('\r') ? rest.replace(/\r\n?/g, '\n') : rest;
  }

  const head = unify(decoder.write(start));
  if (head.includes('\0')) {
    await source.return?.();
    throw new FileError('This is not text. Save a spreadsheet as CSV, or unpack an archive, first.');
  }

  async function* chunks(): AsyncIterable<string> {
    try {
      yield head;
      for (let next = await source.next(); !next.done; next = await source.next()) {
        yield unify(decoder.write(next.value));
      }
      yield unify(decoder.end() ?? '');
    } finally {
      await source.return?.();
    }
  }
  return { encoding, head, chunks: chunks() };
}
