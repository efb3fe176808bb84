// A terminal's scrollback. A viewer who joins late sees the last of a command's output from the start of a line, and then follows
// it: `scrollback COMMAND [ARGUMENT...]`.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import type { Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { MessageRing } from 'ringlet'

const LINE_FEED = 0x0a

/** Chunks are stored as they come, so that a prompt or a progress bar shows before its line has ended. */
const scrollback = new MessageRing(64 * 1024)

function attach(viewer: Writable): Promise<void> {
  const reader = scrollback.reader()
  // Once output has been dropped, the oldest chunk may start in the middle of a line, a character or an escape sequence.
  for (const { value } of reader.position > 0 ? reader : []) {
    if (!value.includes(LINE_FEED)) continue
    viewer.write(value.subarray(value.indexOf(LINE_FEED) + 1))
    break
  }
  return pipeline(reader.readable(), viewer)
}

async function main([command, ...args]: string[]): Promise<void> {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'] })
  const stored = [child.stdout, child.stderr].map((output) => pipeline(output, scrollback.writable()))
  await Promise.all([once(child, 'close'), ...stored])
  scrollback.seal()
  // This viewer joins when it is all over. One who had joined earlier would have been ended by the seal.
  await attach(process.stdout)
}

void main(process.argv.slice(2))
