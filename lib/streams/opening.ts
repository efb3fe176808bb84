// What the first bytes of a text say about its encoding.

/** The longer of two that start alike comes first. */
const MARKS: [encoding: string, mark: number[]][] = [
  ['utf-32', [0xff, 0xfe, 0, 0]],
  ['utf-32', [0, 0, 0xfe, 0xff]],
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
]

/** The byte order mark at the start of a stream, which may be none. Undefined while more bytes could change the answer. */
export function markOf(start: Uint8Array, last: boolean): { encoding?: string; length: number } | undefined {
  for (const [encoding, mark] of MARKS) {
    if (!mark.every((byte, index) => index >= start.length || start[index] === byte)) continue
    if (start.length >= mark.length) return { encoding, length: mark.length }
    if (!last) return undefined
  }
  return { length: 0 }
}

/** How many bytes a guess goes by, and how many will do for a text that has no more. */
export const GUESSED_FROM = 6
const GUESSED_AT_THE_END = 4

/**
 * UTF-16 with no mark, where it is mostly ASCII, is valid UTF-8 with a NUL in every other place. This gives its label, or
 * null for any other text. It is undefined while more bytes could change the answer.
 */
export function unmarkedUtf16(start: Uint8Array, last: boolean): string | null | undefined {
  const [bytes, isBigEndian] = [start.subarray(0, GUESSED_FROM), start[0] === 0]
  if (!bytes.every((byte, index) => (byte === 0) === (isBigEndian === (index % 2 === 0)))) return null
  if (bytes.length < GUESSED_FROM && !last) return undefined
  if (bytes.length !== GUESSED_FROM && bytes.length !== GUESSED_AT_THE_END) return null
  return isBigEndian ? 'utf-16be' : 'utf-16le'
}
