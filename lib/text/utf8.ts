// Where a character of UTF-8 ends.

/** A character that is cut has at most this many of its bytes on either side. */
export const LONGEST_CUT = 3

export const continuesCharacter = (byte: number): boolean => (byte & 0xc0) === 0x80

/** How many of the first `length` bytes are whole characters, without the start of one that goes on after them. */
export function wholeLength(bytes: Uint8Array, length: number = bytes.length): number {
  for (let back = 1; back <= Math.min(length, LONGEST_CUT); back++) {
    const byte = bytes[length - back]
    if (continuesCharacter(byte)) continue
    const needed = byte < 0xc2 || byte > 0xf4 ? 1 : byte < 0xe0 ? 2 : byte < 0xf0 ? 3 : 4
    return back < needed ? length - back : length
  }
  return length
}
