// Cutting text into lines.
import { ringError } from '../common/errors'
import { heapRoomFor } from '../memory/heap'
import { addonIfThere } from '../native/addon'

/** V8's longest array. */
const MOST_LINES = 2 ** 27 - 3
const SLOT_BYTES = 8
/** V8 shares strings of up to two characters, and makes any longer line a slice or a copy of at most this size. */
const LINE_BYTES = 32
/** Less than this is not worth asking about. */
const ALWAYS_ROOM = 2 ** 25

export function withoutReturn(line: string): string {
  return line.charCodeAt(line.length - 1) === 0x0d ? line.slice(0, -1) : line
}

/** A peer decides how many lines there are, and must not be able to end the process with them. */
function checkRoom(text: string): void {
  const atMost = text.length * (SLOT_BYTES + LINE_BYTES)
  if (atMost <= ALWAYS_ROOM) return
  let lines = 0
  let bytes = 0
  for (let start = 0, end = 0; end >= 0 && lines <= MOST_LINES; start = end + 1, lines++) {
    end = text.indexOf('\n', start)
    bytes += end - start > 2 ? SLOT_BYTES + LINE_BYTES : SLOT_BYTES
  }
  if (lines <= MOST_LINES && (bytes <= ALWAYS_ROOM || heapRoomFor(bytes) >= bytes)) return
  throw ringError('ERR_RING_ALLOC', `the JavaScript heap has no room for ${lines} lines or more; use readLine`)
}

export function splitLines(text: string): string[] {
  checkRoom(text)
  const lines = text.split('\n')
  if (text.includes('\r')) for (let i = 0; i < lines.length; i++) lines[i] = withoutReturn(lines[i])
  return lines
}

let feeds: Int32Array | undefined

/**
 * Bytes cut at each LF or CRLF, if they are ASCII with no other CR, and the lines are not too many. Rust finds the ends,
 * which is most of what `split` costs.
 */
export function asciiLines(bytes: Uint8Array, start: number, count: number): string[] | undefined {
  const ends = (feeds ??= new Int32Array(2 ** 14))
  const text = addonIfThere()?.asciiLines(bytes, start, count, ends)
  if (text === undefined) return undefined
  const ended = ends[0]
  const lines = new Array<string>(ended + 1)
  let from = 0
  for (let i = 0; i < ended; i++) {
    const feed = ends[i + 1] >> 1
    lines[i] = text.slice(from, feed - (ends[i + 1] & 1))
    from = feed + 1
  }
  lines[ended] = text.slice(from)
  return lines
}
